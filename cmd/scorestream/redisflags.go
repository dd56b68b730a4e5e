package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/scorestream/scorestream/internal/base/redisaddr"
	"github.com/scorestream/scorestream/internal/base/tlsfiles"
)

// redisFlags say how to reach Redis.
type redisFlags struct {
	Redis                     string `group:"Redis" default:"redis://127.0.0.1:6379" placeholder:"URL" help:"redis://H:P[/DB], redis+sentinel://H:P,H:P/MASTER or redis+cluster://H:P,H:P; rediss for TLS. Default: ${default}."`
	RedisUser                 string `group:"Redis" placeholder:"NAME" help:"ACL user."`
	RedisPassword             string `group:"Redis" placeholder:"SECRET" help:"Password. Prefer the variable or the file."`
	RedisPasswordFile         string `group:"Redis" placeholder:"FILE" help:"File that holds the password."`
	RedisSentinelUser         string `group:"Redis" placeholder:"NAME" help:"ACL user of the Sentinels."`
	RedisSentinelPassword     string `group:"Redis" placeholder:"SECRET" help:"Password of the Sentinels."`
	RedisSentinelPasswordFile string `group:"Redis" placeholder:"FILE" help:"File that holds the Sentinels' password."`
	RedisTLSCA                string `group:"Redis" name:"redis-tls-ca" placeholder:"FILE" help:"Authority to trust, in place of the system's."`
	RedisTLSCert              string `group:"Redis" name:"redis-tls-cert" placeholder:"FILE" help:"Client certificate."`
	RedisTLSKey               string `group:"Redis" name:"redis-tls-key" placeholder:"FILE" help:"Key of the client certificate."`
}

func (f *redisFlags) redisTarget() (redisaddr.Target, error) {
	t, err := redisaddr.Parse(f.Redis)
	if err != nil {
		return t, fmt.Errorf("--redis: %w", err)
	}
	password, passwordErr := secret("--redis-password", f.RedisPassword, f.RedisPasswordFile)
	t.User, t.Password, t.SentinelUser = cmp.Or(f.RedisUser, t.User), cmp.Or(password, t.Password), f.RedisSentinelUser
	t.SentinelPassword, err = secret("--redis-sentinel-password", f.RedisSentinelPassword, f.RedisSentinelPasswordFile)
	if err = errors.Join(passwordErr, err); err != nil {
		return t, err
	}
	if files := (tlsfiles.Files{Flag: "--redis-tls", CA: f.RedisTLSCA, Cert: f.RedisTLSCert, Key: f.RedisTLSKey}); t.Secure || files.Any() {
		t.TLS, err = files.Config()
	}
	return t, err
}
