package rig

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// RedisOptions configures a real Redis. The zero value gives an open server that saves nothing by itself.
type RedisOptions struct {
	// Certs makes every port speak TLS only. ClientCerts then demands a client certificate.
	Certs       *Certs
	ClientCerts bool
	// User and Password switch the default user off and add this one, with the ACL rules in Rights (default: all).
	User, Password, Rights string
	// SentinelUser and SentinelPassword do the same on a Sentinel.
	SentinelUser, SentinelPassword string
	// Config holds more lines of redis.conf, for the servers that hold data.
	Config []string
}

// The rig, replicas and Sentinel have a login of their own, so that a test may restrict its user at will.
const adminUser, adminPassword = "rig", "rig-password"

// RedisServer is one redis-server process.
type RedisServer struct {
	server
	Addr string
	// Client is connected to this one server, with every right.
	Client *redis.Client

	opts RedisOptions
}

// StartRedisServer starts a standalone server and waits until it answers.
func StartRedisServer(opts RedisOptions) (*RedisServer, error) { return startRedis(opts, nil) }

func startRedis(opts RedisOptions, config []string, args ...string) (*RedisServer, error) {
	addr, err := FreeAddr()
	if err != nil {
		return nil, err
	}
	return startRedisAt(addr, opts, config, args...)
}

func startRedisAt(addr string, opts RedisOptions, config []string, args ...string) (_ *RedisServer, err error) {
	r := &RedisServer{Addr: addr, opts: opts}
	if r.dir, err = os.MkdirTemp("", "scorestream-redis-"); err != nil {
		return nil, err
	}
	clientOptions := &redis.Options{
		Addr: r.Addr, Username: adminUser, Password: adminPassword, TLSConfig: opts.clientTLS(), ReadTimeout: time.Minute,
	}
	r.Client = redis.NewClient(clientOptions)
	file := filepath.Join(r.dir, "redis.conf")
	r.argv = append([]string{"redis-server", file}, args...)
	lines := slices.Concat(opts.lines(portOf(r.Addr)), config, opts.Config)
	if err = os.WriteFile(file, []byte(strings.Join(lines, "\n")+"\n"), 0o600); err == nil {
		err = r.start()
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (o RedisOptions) lines(port string) []string {
	lines := []string{
		"bind 127.0.0.1", `save ""`, "repl-diskless-sync-delay 0",
		"user " + adminUser + " on >" + adminPassword + " ~* &* +@all",
		"masteruser " + adminUser, "masterauth " + adminPassword,
	}
	if o.User != "" {
		rights := o.Rights
		if rights == "" {
			rights = "~* &* +@all"
		}
		lines = append(lines, "user default off", fmt.Sprintf("user %s on %q %s", o.User, ">"+o.Password, rights))
	}
	if o.Certs == nil {
		return append(lines, "port "+port)
	}
	if !o.ClientCerts {
		lines = append(lines, "tls-auth-clients no")
	}
	return append(lines, "port 0", "tls-port "+port, "tls-replication yes", "tls-cluster yes",
		fmt.Sprintf("tls-ca-cert-file %q", o.Certs.CA),
		fmt.Sprintf("tls-cert-file %q", o.Certs.serverBundle),
		fmt.Sprintf("tls-key-file %q", o.Certs.serverBundle))
}

func (o RedisOptions) clientTLS() *tls.Config {
	if o.Certs == nil {
		return nil
	}
	return o.Certs.ClientTLS()
}

func (o RedisOptions) scheme() string {
	if o.Certs == nil {
		return "redis"
	}
	return "rediss"
}

func (r *RedisServer) start() error {
	if err := r.launch(); err != nil {
		return err
	}
	return r.current().Await(startTimeout, func() error {
		// Dial first: go-redis logs each refused connection and then backs off.
		conn, err := net.Dial("tcp", r.Addr)
		if err != nil {
			return err
		}
		_ = conn.Close()
		return r.Client.Ping(context.Background()).Err()
	})
}

// URL returns the value for --redis, without credentials.
func (r *RedisServer) URL() string { return r.opts.scheme() + "://" + r.Addr }

// Snapshot returns the server's data as an RDB file.
func (r *RedisServer) Snapshot() ([]byte, error) {
	if err := r.Client.Save(context.Background()).Err(); err != nil {
		return nil, fmt.Errorf("save %s: %w", r.Addr, err)
	}
	return os.ReadFile(r.dump())
}

// Restore kills the server if it runs, and starts it on a snapshot. A Cluster node keeps its slots.
func (r *RedisServer) Restore(snapshot []byte) error {
	r.Kill()
	if err := os.WriteFile(r.dump(), snapshot, 0o600); err != nil {
		return err
	}
	return r.start()
}

// RestartEmpty kills the server if it runs, and starts it with no data. A Cluster node keeps its slots.
func (r *RedisServer) RestartEmpty() error {
	r.Kill()
	if err := os.RemoveAll(r.dump()); err != nil {
		return err
	}
	return r.start()
}

func (r *RedisServer) dump() string { return filepath.Join(r.dir, "dump.rdb") }

// Close kills the server and removes its data.
func (r *RedisServer) Close() {
	_ = r.Client.Close()
	r.remove()
}

// awaitReply waits until the reply to a command holds every one of the texts.
func (r *RedisServer) awaitReply(command []any, texts ...string) error {
	return r.current().Await(startTimeout, func() error {
		result, err := r.Client.Do(context.Background(), command...).Result()
		if err != nil {
			return err
		}
		reply := fmt.Sprint(result)
		for _, text := range texts {
			if !strings.Contains(reply, text) {
				return fmt.Errorf("%v on %s lacks %q: %s", command, r.Addr, text, reply)
			}
		}
		return nil
	})
}
