//go:build real

package connections_test

import (
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig/must"
)

const clientSecret = "client-" + marker

// jwt returns an unsigned token. Its signature is empty, and its header is what keepsSecrets looks for.
func jwt(subject string, life time.Duration) string {
	expiry := time.Now().Add(life)
	claims := fmt.Appendf(nil, `{"sub":%q,"iat":%d,"exp":%d}`, subject, expiry.Add(-2*time.Hour).Unix(), expiry.Unix())
	return tokenHeader + "." + base64.RawURLEncoding.EncodeToString(claims) + "."
}

func bearer(more ...string) settings {
	return settings{"--brokers", kafka.Nodes[0].Secure.SASL, "--kafka-sasl", "oauthbearer"}.with(more...)
}

// identityProvider starts a token endpoint, and returns the settings that lead to it, short of the secret.
func identityProvider(t *testing.T, issued *atomic.Int32) settings {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if id, secret, _ := r.BasicAuth(); id != user || secret != clientSecret || r.FormValue("scope") != "kafka" {
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error":"invalid_client","error_description":"%s%s is wrong"}`, secret, r.FormValue("client_secret"))
			return
		}
		issued.Add(1)
		fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":4}`, jwt(user, time.Minute))
	}))
	t.Cleanup(server.Close)
	authority := secretFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	return bearer("--kafka-oauth-url", server.URL, "--kafka-oauth-tls-ca", authority, "--kafka-oauth-client-id", user, "--kafka-oauth-scope", "kafka")
}

func TestATokenFileIsReadAgain(t *testing.T) {
	t.Parallel()
	path := secretFile(t, jwt(user, time.Hour))
	d := start(t, kafkaTLS(kafka.Nodes[0].Secure.SASLOverTLS).with(
		"--kafka-sasl", "oauthbearer", "--kafka-token-file", path, "--kafka-oauth-extension", "logicalCluster=lkc-1"))
	must.Succeed(t, os.WriteFile(path, []byte(jwt(user, -time.Hour)), 0o600))
	d.await("/readyz", "refused the token from --kafka-token-file")
	must.Succeed(t, os.WriteFile(path, []byte(jwt(user, time.Hour)), 0o600))
	d.score()
	d.stop()
}

func TestClientCredentialsBringNewTokensWithNoRebalance(t *testing.T) {
	t.Parallel()
	var issued atomic.Int32
	d := start(t, identityProvider(t, &issued).with("SCORESTREAM_KAFKA_OAUTH_CLIENT_SECRET="+clientSecret))
	before := issued.Load()
	if d.undisturbed(3 * saslSession); issued.Load() == before {
		t.Error("the token was never renewed")
	}
	d.stop()
}

func TestOAuthMistakes(t *testing.T) {
	t.Parallel()
	provider, closed := identityProvider(t, new(atomic.Int32)), closedPort(t)
	right, good := provider.with("--kafka-oauth-client-secret-file", secretFile(t, clientSecret)), secretFile(t, jwt(user, time.Hour))
	for name, c := range map[string]struct {
		settings settings
		status   int
		words    []string
	}{
		"expired token":        {bearer("--kafka-token-file", secretFile(t, jwt(user, -time.Hour))), 1, []string{"refused the token", "--kafka-token-file"}},
		"not a token":          {bearer("--kafka-token-file", secretFile(t, marker)), 1, []string{"refused the token"}},
		"token for its file":   {bearer("--kafka-token-file", jwt(user, time.Hour)), 1, []string{"--kafka-token-file", "no such file"}},
		"listener has no SASL": {settings{"--kafka-sasl", "oauthbearer", "--kafka-token-file", good}, 1, []string{"does not offer SASL oauthbearer"}},
		"wrong secret":         {provider.with("--kafka-oauth-client-secret", wrongPassword), 1, []string{"--kafka-oauth-url", "invalid_client"}},
		"endpoint down":        {right.with("--kafka-oauth-url", "https://"+closed), 1, []string{closed, "--kafka-oauth-url"}},
		"unknown authority":    {right.with("--kafka-oauth-tls-ca", strangerCA(t)), 1, []string{"--kafka-oauth-tls-ca"}},
		"no secret":            {provider, 2, []string{"--kafka-oauth-client-secret"}},
		"no source":            {bearer(), 2, []string{"--kafka-token-file", "--kafka-oauth-url"}},
		"two sources":          {right.with("--kafka-token-file", good), 2, []string{"either"}},
		"no mechanism":         {settings{"--kafka-token-file", good}, 2, []string{"--kafka-sasl oauthbearer"}},
		"token and user":       {right.with("--kafka-user", user), 2, []string{"takes no --kafka-user"}},
		"bad extension":        {right.with("--kafka-oauth-extension", "auth="+marker), 2, []string{"--kafka-oauth-extension"}},
	} {
		parallel(t, name, func(t *testing.T) { refuses(t, c.settings, c.status, c.words...) })
	}
}
