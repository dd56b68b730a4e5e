package state

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/redisaddr"
)

const (
	dialTimeout    = 2 * time.Second
	commandTimeout = 8 * time.Second
)

// Every failure comes back as an error, so the library's own log would only repeat it.
var silenceLibrary = sync.OnceFunc(logging.Disable)

// Open returns a namespace's store once Redis has answered and proved fit. It writes nothing.
func Open(ctx context.Context, target redisaddr.Target, namespace string) (*Store, error) {
	silenceLibrary()
	s := newStore(newClient(target), target.String(), namespace)
	err := backoff.Retry(ctx, target.ConnectTimeout, func() error {
		ctx, cancel := context.WithTimeout(ctx, 2*dialTimeout*time.Duration(len(target.Addrs)))
		defer cancel()
		return explain(target, s.Ping(ctx))
	})
	if err == nil {
		err = s.CheckEviction(ctx)
	}
	if err == nil {
		_, err = s.Inspect(ctx)
		err = explain(target, err)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func newClient(t redisaddr.Target) redis.UniversalClient {
	options := &redis.UniversalOptions{
		Addrs: t.Addrs, DB: t.DB, Username: t.User, Password: t.Password, TLSConfig: t.TLS,
		MasterName: t.Master, SentinelUsername: t.SentinelUser, SentinelPassword: t.SentinelPassword,
		IsClusterMode: t.Mode == redisaddr.Cluster,
		Protocol:      2, DisableIdentity: true, MaxRetries: 1, DialerRetries: 1,
		DialTimeout: dialTimeout, ReadTimeout: commandTimeout, WriteTimeout: commandTimeout,
		ContextTimeoutEnabled:    true,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	}
	if t.TLS != nil {
		options.Dialer = dialTLS(t)
	}
	return redis.NewUniversalClient(options)
}

func explain(t redisaddr.Target, err error) error {
	if err == nil || backoff.IsPermanent(err) {
		return err
	}
	says := func(words string) bool { return strings.Contains(err.Error(), words) }
	switch {
	case says("WRONGPASS"), says("NOAUTH"), says("invalid password"), says("without any password configured"):
		flags := "--redis-user, --redis-password"
		if t.Mode == redisaddr.Sentinel {
			flags += ", --redis-sentinel-password"
		}
		return backoff.Permanent(fmt.Errorf("authentication failed: Redis at %s refused the user name or password, or needs one (%s)", t, flags))
	case t.Mode == redisaddr.Sentinel && errors.Is(err, redis.Nil):
		return fmt.Errorf("the Sentinel at %s knows no master named %q (--redis)", t, t.Master)
	case says("NOPERM"):
		return backoff.Permanent(fmt.Errorf("the user may not do enough on Redis at %s (--redis-user): %w", t, err))
	case says("MOVED"), says("CROSSSLOT"):
		return backoff.Permanent(fmt.Errorf("%s (--redis) is part of a Redis Cluster: use redis+cluster://%[1]s", t))
	case errors.As(err, new(x509.HostnameError)):
		return backoff.Permanent(fmt.Errorf("the certificate of Redis at %s is for another host; give --redis a name that it holds: %w", t, err))
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return backoff.Permanent(fmt.Errorf("cannot trust Redis at %s (--redis-tls-ca): %w", t, err))
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return fmt.Errorf("cannot reach Redis at %s (--redis): %w", t, op.Err)
	}
	return fmt.Errorf("cannot use Redis at %s (--redis); check the port, the scheme and the TLS flags: %s", t, strings.ReplaceAll(err.Error(), "\n", "; "))
}

// Ping checks that every master answers.
//
//go:noinline
func (s *Store) Ping(ctx context.Context) error {
	return eachMaster(ctx, s.client, func(ctx context.Context, master redis.Cmdable) error { return master.Ping(ctx).Err() })
}

// CheckEviction refuses a Redis that may drop keys when it is full, which would take
// violations from under their counts unnoticed. One that hides its policy is trusted.
// The volatile policies drop only keys with an expiry, and no key of a store has one.
//
//go:noinline
func (s *Store) CheckEviction(ctx context.Context) error {
	return eachMaster(ctx, s.client, func(ctx context.Context, master redis.Cmdable) error {
		policy := master.ConfigGet(ctx, "maxmemory-policy").Val()["maxmemory-policy"]
		if policy == "" {
			policy = memoryInfo(ctx, master, "maxmemory_policy")
		}
		if policy != "" && policy != "noeviction" && !strings.HasPrefix(policy, "volatile-") {
			return backoff.Permanent(fmt.Errorf("the Redis at %s has maxmemory-policy %s, which can drop state silently: set it to noeviction or a volatile-* policy", s.address, policy))
		}
		return nil
	})
}

// Memory returns the bytes that the masters use and may use, or 0 for what they do not say.
func (s *Store) Memory(ctx context.Context) (used, limit int64, err error) {
	var mu sync.Mutex
	err = eachMaster(ctx, s.client, func(ctx context.Context, master redis.Cmdable) error {
		u, _ := strconv.ParseInt(memoryInfo(ctx, master, "used_memory"), 10, 64)
		l, _ := strconv.ParseInt(memoryInfo(ctx, master, "maxmemory"), 10, 64)
		mu.Lock()
		defer mu.Unlock()
		used, limit = used+u, limit+l
		return nil
	})
	return used, limit, err
}

func memoryInfo(ctx context.Context, master redis.Cmdable, field string) string {
	for line := range strings.Lines(master.Info(ctx, "memory").Val()) {
		if value, found := strings.CutPrefix(line, field+":"); found {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func eachMaster(ctx context.Context, c client, visit func(context.Context, redis.Cmdable) error) error {
	cluster, ok := redisOf(c).(*redis.ClusterClient)
	if !ok {
		return visit(ctx, redisOf(c))
	}
	return cluster.ForEachMaster(ctx, func(ctx context.Context, master *redis.Client) error { return visit(ctx, master) })
}
