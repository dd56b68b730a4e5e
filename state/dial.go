package state

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"slices"

	"github.com/scorestream/scorestream/internal/base/redisaddr"
)

// dialTLS returns a dialer that takes a node's certificate for its own address or, if that is an IP address,
// for a host that the user gave. The nodes of a hosted Cluster announce IP addresses, and share a certificate for its name.
func dialTLS(t redisaddr.Target) func(ctx context.Context, network, addr string) (net.Conn, error) {
	var names []string
	for _, addr := range t.Addrs {
		if host, _, _ := net.SplitHostPort(addr); net.ParseIP(host) == nil && !slices.Contains(names, host) {
			names = append(names, host)
		}
	}
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		dial := func(name string) (net.Conn, error) {
			config := t.TLS.Clone()
			config.ServerName = name
			return (&tls.Dialer{NetDialer: &net.Dialer{Timeout: dialTimeout}, Config: config}).DialContext(ctx, network, addr)
		}
		host, _, _ := net.SplitHostPort(addr)
		if net.ParseIP(host) != nil {
			for _, name := range names {
				if conn, err := dial(name); !errors.As(err, new(x509.HostnameError)) {
					return conn, err
				}
			}
		}
		return dial(host)
	}
}
