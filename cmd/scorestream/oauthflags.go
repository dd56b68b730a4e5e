package main

import (
	"errors"
	"regexp"
	"strings"

	"github.com/scorestream/scorestream/internal/base/tlsfiles"
	"github.com/scorestream/scorestream/internal/kafka/oauth"
)

// oauthFlags say where the tokens of --kafka-sasl oauthbearer come from.
type oauthFlags struct {
	KafkaTokenFile             string   `group:"Kafka" placeholder:"FILE" help:"File that holds the token for oauthbearer. It is read again for each connection."`
	KafkaOauthURL              string   `group:"Kafka" name:"kafka-oauth-url" placeholder:"URL" help:"Token endpoint for oauthbearer, asked with client credentials."`
	KafkaOauthClientID         string   `group:"Kafka" name:"kafka-oauth-client-id" placeholder:"ID" help:"OAuth client."`
	KafkaOauthClientSecret     string   `group:"Kafka" placeholder:"SECRET" help:"The client's secret. Prefer the variable or the file."`
	KafkaOauthClientSecretFile string   `group:"Kafka" placeholder:"FILE" help:"File that holds the client's secret."`
	KafkaOauthScope            []string `group:"Kafka" placeholder:"SCOPE" help:"Scopes to ask for."`
	KafkaOauthAudience         string   `group:"Kafka" placeholder:"NAME" help:"Audience to ask for."`
	KafkaOauthTLSCA            string   `group:"Kafka" name:"kafka-oauth-tls-ca" placeholder:"FILE" help:"Authority to trust for the token endpoint, in place of the system's."`
	KafkaOauthExtension        []string `group:"Kafka" placeholder:"KEY=VALUE" help:"SASL extensions to send with the token."`
}

func (f *oauthFlags) describesClient() bool {
	return f.KafkaOauthClientID+f.KafkaOauthClientSecret+f.KafkaOauthClientSecretFile+f.KafkaOauthAudience+f.KafkaOauthTLSCA != "" || len(f.KafkaOauthScope) > 0
}

func (f *oauthFlags) anyOAuth() bool {
	return f.KafkaTokenFile+f.KafkaOauthURL != "" || f.describesClient() || len(f.KafkaOauthExtension) > 0
}

func (f *oauthFlags) tokens() (oauth.Source, error) {
	switch {
	case (f.KafkaTokenFile == "") == (f.KafkaOauthURL == ""):
		return nil, errors.New("--kafka-sasl oauthbearer takes either --kafka-token-file or --kafka-oauth-url")
	case f.KafkaTokenFile != "" && f.describesClient():
		return nil, errors.New("--kafka-token-file needs no OAuth client: of the --kafka-oauth-… flags it takes only --kafka-oauth-extension")
	case f.KafkaTokenFile != "":
		return &oauth.File{Path: f.KafkaTokenFile}, nil
	}
	credentials := oauth.Credentials{
		URL: f.KafkaOauthURL, ClientID: f.KafkaOauthClientID, Scopes: f.KafkaOauthScope, Audience: f.KafkaOauthAudience,
		Secret: func() (string, error) {
			return secret("--kafka-oauth-client-secret", f.KafkaOauthClientSecret, f.KafkaOauthClientSecretFile)
		},
	}
	first, err := credentials.Secret()
	if err != nil {
		return nil, err
	}
	if first == "" || f.KafkaOauthClientID == "" {
		return nil, errors.New("--kafka-oauth-url needs --kafka-oauth-client-id, and --kafka-oauth-client-secret or its file")
	}
	if credentials.TLS, err = (tlsfiles.Files{Flag: "--kafka-oauth-tls", CA: f.KafkaOauthTLSCA}).Config(); err != nil {
		return nil, err
	}
	return oauth.NewEndpoint(credentials)
}

// saslExtension is the form of RFC 7628.
var saslExtension = regexp.MustCompile(`^[A-Za-z]+=[ -~]+$`)

func (f *oauthFlags) extensions() (map[string]string, error) {
	extensions := map[string]string{}
	for _, pair := range f.KafkaOauthExtension {
		pair = strings.TrimSpace(pair)
		key, value, _ := strings.Cut(pair, "=")
		if !saslExtension.MatchString(pair) || key == "auth" {
			return nil, errors.New("--kafka-oauth-extension takes KEY=VALUE, as in logicalCluster=lkc-123; a key is made of letters, and is not auth")
		}
		extensions[key] = value
	}
	return extensions, nil
}
