package rig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// Certs names the PEM files of a throwaway authority, a certificate for loopback servers and one for a client.
type Certs struct {
	CA, ClientCert, ClientKey string

	serverBundle string // key and certificate in one file, as Kafka wants them and Redis takes them
	client       *tls.Config
}

// NewCerts writes a new authority and its certificates into dir.
func NewCerts(dir string) (*Certs, error) { return newCerts(dir, net.IPv4(127, 0, 0, 1)) }

// NewHostCerts is NewCerts with a servers' certificate that names localhost and no IP address.
func NewHostCerts(dir string) (*Certs, error) { return newCerts(dir) }

func newCerts(dir string, addresses ...net.IP) (*Certs, error) {
	ca, err := issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "test authority"},
		IsCA:    true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}, nil)
	if err != nil {
		return nil, err
	}
	server, err := issue(&x509.Certificate{
		Subject:  pkix.Name{CommonName: "server"},
		DNSNames: []string{"localhost"}, IPAddresses: addresses,
		// A Redis shows this certificate as a client too, to its master and its cluster.
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}, ca)
	if err != nil {
		return nil, err
	}
	client, err := issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "client"}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}, ca)
	if err != nil {
		return nil, err
	}
	c := &Certs{
		CA:           filepath.Join(dir, "ca.pem"),
		ClientCert:   filepath.Join(dir, "client.pem"),
		ClientKey:    filepath.Join(dir, "client.key"),
		serverBundle: filepath.Join(dir, "server.pem"),
		client: &tls.Config{
			ServerName:   "localhost",
			RootCAs:      x509.NewCertPool(),
			Certificates: []tls.Certificate{{Certificate: [][]byte{client.cert.Raw}, PrivateKey: client.key}},
		},
	}
	c.client.RootCAs.AddCert(ca.cert)
	return c, errors.Join(
		os.WriteFile(c.CA, ca.certPEM, 0o600),
		os.WriteFile(c.ClientCert, client.certPEM, 0o600),
		os.WriteFile(c.ClientKey, client.keyPEM, 0o600),
		os.WriteFile(c.serverBundle, slices.Concat(server.keyPEM, server.certPEM), 0o600),
	)
}

// ClientTLS returns a configuration that trusts the authority and shows the client certificate.
func (c *Certs) ClientTLS() *tls.Config { return c.client.Clone() }

type identity struct {
	cert            *x509.Certificate
	key             *ecdsa.PrivateKey
	certPEM, keyPEM []byte
}

// issue signs template with the issuer, or with its own new key if there is none.
func issue(template *x509.Certificate, issuer *identity) (*identity, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if issuer == nil {
		issuer = &identity{cert: template, key: key}
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	certDER, err := x509.CreateCertificate(rand.Reader, template, issuer.cert, &key.PublicKey, issuer.key)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	cert, err := x509.ParseCertificate(certDER)
	return &identity{
		cert: cert, key: key,
		certPEM: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}),
		keyPEM:  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}),
	}, err
}
