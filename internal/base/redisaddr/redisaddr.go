// Package redisaddr reads the address of a Redis server, Sentinel group or Cluster.
package redisaddr

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// Mode is the way that a Redis is deployed.
type Mode string

// The modes, as a URL's scheme spells them after a plus sign.
const (
	Standalone Mode = ""
	Sentinel   Mode = "sentinel"
	Cluster    Mode = "cluster"
)

// Target says how to reach Redis.
type Target struct {
	Mode  Mode
	Addrs []string
	// Master is the name under which Sentinel watches the master.
	Master                         string
	DB                             int
	User, Password                 string
	SentinelUser, SentinelPassword string
	// Secure says that the URL asks for TLS, which the caller then configures.
	Secure bool
	TLS    *tls.Config
	// ConnectTimeout is how long to keep trying at the start.
	ConnectTimeout time.Duration
}

// String returns the addresses, and never a password.
func (t Target) String() string { return strings.Join(t.Addrs, ",") }

// Parse reads redis[s][+sentinel|+cluster]://[user:password@]host:port[,host:port…][/master][/db],
// or a bare host:port. Its errors quote no part of the URL, as any part may be a password.
func Parse(text string) (t Target, err error) {
	scheme, rest, found := strings.Cut(strings.TrimSpace(text), "://")
	if !found {
		scheme, rest = "redis", scheme
	}
	base, mode, _ := strings.Cut(strings.ToLower(scheme), "+")
	t.Mode, t.Secure = Mode(mode), base == "rediss"
	if (base != "redis" && !t.Secure) || (t.Mode != Standalone && t.Mode != Sentinel && t.Mode != Cluster) {
		return t, errors.New("the scheme must be redis or rediss, optionally with +sentinel or +cluster")
	}
	if at := strings.LastIndex(rest, "@"); at >= 0 {
		if err := t.parseUser(rest[:at]); err != nil {
			return t, err
		}
		rest = rest[at+1:]
	}
	if strings.Contains(rest, "?") {
		return t, errors.New("the URL takes no options after a question mark: use the --redis-… flags")
	}
	hosts, path, _ := strings.Cut(rest, "/")
	if err := t.parseHosts(hosts); err != nil {
		return t, err
	}
	return t, t.parsePath(path)
}

func (t *Target) parseUser(info string) error {
	user, password, _ := strings.Cut(info, ":")
	var userErr, passwordErr error
	t.User, userErr = url.PathUnescape(user)
	t.Password, passwordErr = url.PathUnescape(password)
	if userErr != nil || passwordErr != nil {
		return errors.New("a percent sign in the user or password must be written %25; or use --redis-password-file")
	}
	return nil
}

func (t *Target) parseHosts(list string) error {
	for addr := range strings.SplitSeq(list, ",") {
		host, port, err := net.SplitHostPort(addr)
		if err != nil {
			host, port = strings.Trim(addr, "[]"), "6379"
			if t.Mode == Sentinel {
				port = "26379"
			}
		}
		if _, err := strconv.ParseUint(port, 10, 16); err != nil || host == "" || (strings.Contains(host, ":") && net.ParseIP(host) == nil) {
			return errors.New("an address must be HOST:PORT, as in redis://localhost:6379")
		}
		t.Addrs = append(t.Addrs, net.JoinHostPort(host, port))
	}
	if t.Mode == Standalone && len(t.Addrs) > 1 {
		return errors.New("several addresses need the scheme redis+cluster or redis+sentinel")
	}
	return nil
}

func (t *Target) parsePath(path string) error {
	if t.Mode == Sentinel {
		if t.Master, path, _ = strings.Cut(path, "/"); t.Master == "" {
			return errors.New("name the master, as in redis+sentinel://HOST:26379/mymaster")
		}
	}
	if path == "" {
		return nil
	}
	db, err := strconv.ParseUint(path, 10, 16)
	if err != nil {
		return errors.New("the path must be a database number, as in redis://localhost:6379/2")
	}
	if t.DB = int(db); t.Mode == Cluster && db != 0 {
		return fmt.Errorf("a Redis Cluster has no database %d", db)
	}
	return nil
}
