// Package tlsfiles builds a client's TLS configuration from PEM files.
package tlsfiles

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
)

// Files are the paths given by the flags <Flag>-ca, <Flag>-cert and <Flag>-key.
type Files struct {
	Flag, CA, Cert, Key string
}

// Any reports whether a file was given.
func (f Files) Any() bool { return f.CA != "" || f.Cert != "" || f.Key != "" }

// Config trusts CA, or else the system's roots, and presents the certificate if there is one.
func (f Files) Config() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.CA != "" {
		pem, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, fmt.Errorf("%s-ca: %w", f.Flag, err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s-ca: %s holds no PEM certificate", f.Flag, f.CA)
		}
	}
	if (f.Cert == "") != (f.Key == "") {
		return nil, fmt.Errorf("%s-cert and %[1]s-key go together", f.Flag)
	}
	if f.Cert != "" {
		pair, err := tls.LoadX509KeyPair(f.Cert, f.Key)
		if err != nil {
			return nil, fmt.Errorf("%s-cert and %[1]s-key: %w", f.Flag, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
