package rig

import (
	"context"
	"fmt"
	"strings"
)

// SentinelMaster is the name under which the Sentinel knows its master.
const SentinelMaster = "scores"

// RedisSentinel is a master, its replica and one Sentinel, which fails over two seconds after the master dies.
// The fields keep the roles that the servers had at the start.
type RedisSentinel struct {
	Master, Replica, Sentinel *RedisServer
}

// StartRedisSentinel starts the three servers and waits until a failover is possible.
func StartRedisSentinel(opts RedisOptions) (_ *RedisSentinel, err error) {
	s := &RedisSentinel{}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if s.Master, err = startRedis(opts, nil); err != nil {
		return nil, err
	}
	master := "127.0.0.1 " + portOf(s.Master.Addr)
	if s.Replica, err = startRedis(opts, []string{"replicaof " + master}); err != nil {
		return nil, err
	}
	// Sentinel asks the master for its replicas at once, and then only every ten seconds.
	if err := s.Replica.awaitReply([]any{"INFO", "replication"}, "master_link_status:up"); err != nil {
		return nil, err
	}
	sentinelOpts := RedisOptions{
		Certs: opts.Certs, ClientCerts: opts.ClientCerts, User: opts.SentinelUser, Password: opts.SentinelPassword,
	}
	s.Sentinel, err = startRedis(sentinelOpts, []string{
		"sentinel monitor " + SentinelMaster + " " + master + " 1",
		"sentinel auth-user " + SentinelMaster + " " + adminUser,
		"sentinel auth-pass " + SentinelMaster + " " + adminPassword,
		"sentinel down-after-milliseconds " + SentinelMaster + " 2000",
		"sentinel failover-timeout " + SentinelMaster + " 5000",
	}, "--sentinel")
	if err != nil {
		return nil, err
	}
	if err := s.Sentinel.awaitReply([]any{"SENTINEL", "REPLICAS", SentinelMaster}, "master-link-status:ok"); err != nil {
		return nil, err
	}
	return s, nil
}

// URL returns the value for --redis, without credentials.
func (s *RedisSentinel) URL() string {
	return s.Master.opts.scheme() + "+sentinel://" + s.Sentinel.Addr + "/" + SentinelMaster
}

// AwaitMaster waits until Sentinel names the server as the master.
func (s *RedisSentinel) AwaitMaster(server *RedisServer) error {
	return s.Sentinel.awaitReply([]any{"SENTINEL", "GET-MASTER-ADDR-BY-NAME", SentinelMaster}, portOf(server.Addr))
}

// Failover makes Sentinel promote the replica though the master lives, and waits until it has.
func (s *RedisSentinel) Failover() error {
	if err := s.Sentinel.Client.Do(context.Background(), "SENTINEL", "FAILOVER", SentinelMaster).Err(); err != nil {
		return fmt.Errorf("sentinel failover: %w", err)
	}
	return s.AwaitMaster(s.Replica)
}

func (s *RedisSentinel) servers() (started []*RedisServer) {
	for _, server := range []*RedisServer{s.Sentinel, s.Replica, s.Master} {
		if server != nil {
			started = append(started, server)
		}
	}
	return started
}

// Logs returns what the servers printed.
func (s *RedisSentinel) Logs() string {
	return strings.Join(collect(s.servers(), (*RedisServer).Logs), "\n")
}

// Close kills the servers and removes their data.
func (s *RedisSentinel) Close() {
	for _, server := range s.servers() {
		server.Close()
	}
}
