//go:build real

package connections_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// locked is a Redis with TLS and a user who may not run CONFIG, INFO, KEYS or FLUSHALL.
func locked() rig.RedisOptions {
	return rig.RedisOptions{
		Certs: certs, User: user, Password: redisPassword, Rights: "~* &* +@all -@admin -@dangerous +cluster|slots",
		SentinelUser: sentinelUser, SentinelPassword: sentinelPassword,
	}
}

type servers interface {
	Close()
	Logs() string
}

func startRedis[S servers](t *testing.T, start func(rig.RedisOptions) (S, error), opts rig.RedisOptions) S {
	t.Helper()
	s, err := start(opts)
	must.Succeed(t, err)
	t.Cleanup(s.Close)
	rig.LogOnFailure(t, "Redis", s.Logs)
	return s
}

func withLogin(address, password string) string {
	return strings.Replace(address, "://", "://"+url.UserPassword(user, password).String()+"@", 1)
}

func redisTLS(address string) settings {
	return settings{"--redis", address, "--redis-tls-ca", certs.CA}
}

func login(password string) settings {
	return settings{"--redis-user", user, "--redis-password", password}
}

func TestRedisStandalone(t *testing.T) {
	t.Parallel()
	server := startRedis(t, rig.StartRedisServer, locked())
	base := redisTLS(server.URL())
	parallel(t, "login in the URL", func(t *testing.T) { works(t, redisTLS(withLogin(server.URL(), redisPassword)+"/3")) })
	parallel(t, "password from a file", func(t *testing.T) {
		works(t, base.with("--redis-user", user, "--redis-password-file", secretFile(t, redisPassword)))
	})
	parallel(t, "wrong password", func(t *testing.T) { refuses(t, base.with(login(wrongPassword)...), 1, "Redis", "password") })
	parallel(t, "wrong password in the URL", func(t *testing.T) {
		refuses(t, redisTLS(withLogin(server.URL(), wrongPassword)), 1, "Redis", "password")
	})
	parallel(t, "no password", func(t *testing.T) { refuses(t, base, 1, "Redis", "password") })
	parallel(t, "no TLS", func(t *testing.T) {
		refuses(t, settings{"--redis", "redis://" + server.Addr}, 1, server.Addr, "--redis")
	})
	parallel(t, "unknown authority", func(t *testing.T) {
		refuses(t, settings{"--redis", server.URL(), "--redis-tls-ca", strangerCA(t)}, 1, server.Addr, "certificate")
	})
}

func TestRedisClientCertificate(t *testing.T) {
	t.Parallel()
	server := startRedis(t, rig.StartRedisServer, rig.RedisOptions{Certs: certs, ClientCerts: true})
	works(t, redisTLS(server.URL()).with("--redis-tls-cert", certs.ClientCert, "--redis-tls-key", certs.ClientKey))
	refuses(t, redisTLS(server.URL()), 1, server.Addr, "--redis")
}

func TestRedisSentinel(t *testing.T) {
	t.Parallel()
	sentinel := startRedis(t, rig.StartRedisSentinel, locked())
	base := settings{"--redis-tls-ca", certs.CA, "--redis-sentinel-user", sentinelUser}
	right := base.with("--redis-sentinel-password-file", secretFile(t, sentinelPassword))
	parallel(t, "two logins, first Sentinel down", func(t *testing.T) {
		address := strings.Replace(sentinel.URL(), "://", "://"+closedPort(t)+",", 1)
		works(t, right.with("--redis", withLogin(address, redisPassword)+"/2"))
		if keyspace := sentinel.Master.Client.Info(t.Context(), "keyspace").Val(); !strings.Contains(keyspace, "db2:") {
			t.Errorf("database 2 is not in use: %s", keyspace)
		}
	})
	parallel(t, "wrong password", func(t *testing.T) {
		refuses(t, right.with("--redis", withLogin(sentinel.URL(), wrongPassword)), 1, "Redis", "password")
	})
	parallel(t, "wrong Sentinel password", func(t *testing.T) {
		refuses(t, base.with("--redis", withLogin(sentinel.URL(), redisPassword), "--redis-sentinel-password", wrongPassword), 1, "password")
	})
	parallel(t, "unknown master", func(t *testing.T) {
		refuses(t, right.with("--redis", withLogin(sentinel.URL(), redisPassword)+"-typo"), 1, rig.SentinelMaster+"-typo", "--redis")
	})
}

func TestRedisCluster(t *testing.T) {
	t.Parallel()
	cluster := startRedis(t, rig.StartRedisCluster, locked())
	parallel(t, "from the environment", func(t *testing.T) {
		works(t, settings{
			"SCORESTREAM_REDIS=" + cluster.URL(), "SCORESTREAM_REDIS_TLS_CA=" + certs.CA,
			"SCORESTREAM_REDIS_USER=" + user, "SCORESTREAM_REDIS_PASSWORD=" + redisPassword,
		})
		for _, node := range cluster.Nodes {
			if node.Client.DBSize(t.Context()).Val() == 0 {
				t.Errorf("master %s holds no key", node.Addr)
			}
		}
	})
	parallel(t, "wrong password", func(t *testing.T) {
		refuses(t, redisTLS(cluster.URL()).with(login(wrongPassword)...), 1, "Redis", "password")
	})
	parallel(t, "given as standalone", func(t *testing.T) {
		refuses(t, redisTLS(cluster.Nodes[0].URL()).with(login(redisPassword)...), 1, "+cluster://")
	})
}

func TestRedisAtAClosedPort(t *testing.T) {
	t.Parallel()
	closed := closedPort(t)
	for scheme, path := range map[string]string{"redis": "", "redis+sentinel": "/scores", "redis+cluster": ""} {
		parallel(t, scheme, func(t *testing.T) {
			refuses(t, settings{"--redis", withLogin(scheme+"://"+closed+path, redisPassword)}, 1, closed, "--redis")
		})
	}
}

// Go's URL parser quotes its input in its errors.
func TestABadRedisURLShowsNoPassword(t *testing.T) {
	t.Parallel()
	closed := closedPort(t)
	for name, address := range map[string]string{
		"bad escape":     "redis://user:" + marker + "%zz@" + closed,
		"unknown scheme": "reddis://user:" + marker + "@" + closed,
		"no master":      "redis+sentinel://user:" + marker + "@" + closed,
		"bad database":   "redis://user:" + marker + "@" + closed + "/first",
	} {
		parallel(t, name, func(t *testing.T) { refuses(t, settings{"--redis", address}, 2, "--redis") })
	}
	parallel(t, "raw slash, which is allowed", func(t *testing.T) {
		refuses(t, settings{"--redis", "redis://user:" + marker + "/x@" + closed}, 1, closed, "--redis")
	})
}

// So it is on Azure Managed Redis.
func TestClusterNodesThatAnnounceAddressesWhichTheirCertificateLacks(t *testing.T) {
	t.Parallel()
	named, err := rig.NewHostCerts(t.TempDir())
	must.Succeed(t, err)
	byAddress := "rediss+cluster://" + startRedis(t, rig.StartRedisCluster, rig.RedisOptions{Certs: named}).Nodes[0].Addr
	byName := strings.Replace(byAddress, "127.0.0.1", "localhost", 1)
	parallel(t, "given by name", func(t *testing.T) { works(t, settings{"--redis", byName, "--redis-tls-ca", named.CA}) })
	parallel(t, "given by address", func(t *testing.T) {
		refuses(t, settings{"--redis", byAddress, "--redis-tls-ca", named.CA}, 1, "for another host", "give --redis a name")
	})
	parallel(t, "unknown authority", func(t *testing.T) { refuses(t, redisTLS(byName), 1, "--redis-tls-ca") })
}
