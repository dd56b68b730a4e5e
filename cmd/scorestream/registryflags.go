package main

import (
	"errors"
	"fmt"

	"github.com/scorestream/scorestream/internal/base/tlsfiles"
	"github.com/scorestream/scorestream/internal/registry"
)

// registryFlags say how to reach a Schema Registry.
type registryFlags struct {
	SchemaRegistry             string `group:"Schema Registry" placeholder:"URL" help:"Read Avro and JSON Schema values by the schemas of this registry."`
	SchemaRegistryUser         string `group:"Schema Registry" placeholder:"NAME" help:"User, or API key."`
	SchemaRegistryPassword     string `group:"Schema Registry" placeholder:"SECRET" help:"Password, or API secret. Prefer the variable or the file."`
	SchemaRegistryPasswordFile string `group:"Schema Registry" placeholder:"FILE" help:"File that holds the password."`
	SchemaRegistryTokenFile    string `group:"Schema Registry" placeholder:"FILE" help:"File that holds a bearer token, read for each request."`
	SchemaRegistryTLSCA        string `group:"Schema Registry" name:"schema-registry-tls-ca" placeholder:"FILE" help:"Authority to trust, in place of the system's."`
	SchemaRegistryTLSCert      string `group:"Schema Registry" name:"schema-registry-tls-cert" placeholder:"FILE" help:"Client certificate."`
	SchemaRegistryTLSKey       string `group:"Schema Registry" name:"schema-registry-tls-key" placeholder:"FILE" help:"Key of the client certificate."`
}

// registryClient returns nil if no registry is named.
func (f *registryFlags) registryClient() (client *registry.Client, err error) {
	if *f == (registryFlags{}) {
		return nil, nil
	}
	if f.SchemaRegistry == "" {
		return nil, errors.New("the credentials or TLS files of a Schema Registry are given, but --schema-registry is not")
	}
	config := registry.Config{URL: f.SchemaRegistry, User: f.SchemaRegistryUser}
	if config.Password, err = secret("--schema-registry-password", f.SchemaRegistryPassword, f.SchemaRegistryPasswordFile); err != nil {
		return nil, err
	}
	if f.SchemaRegistryTokenFile != "" {
		config.Token = func() (string, error) { return secret("--schema-registry-token", "", f.SchemaRegistryTokenFile) }
		if _, err := config.Token(); err != nil {
			return nil, err
		}
	}
	if files := (tlsfiles.Files{Flag: "--schema-registry-tls", CA: f.SchemaRegistryTLSCA, Cert: f.SchemaRegistryTLSCert, Key: f.SchemaRegistryTLSKey}); files.Any() {
		if config.TLS, err = files.Config(); err != nil {
			return nil, err
		}
	}
	if client, err = registry.NewClient(config); err != nil {
		return nil, fmt.Errorf("--schema-registry: %w", err)
	}
	return client, nil
}
