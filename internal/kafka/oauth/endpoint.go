package oauth

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const (
	requestTimeout = 10 * time.Second
	// askEvery is the least time between two requests, whatever becomes of them and their tokens.
	askEvery = time.Second
	// keepUndated is how long a token is used whose life the endpoint does not give.
	keepUndated = time.Minute
)

// errorCodes are those of RFC 6749. Nothing else of a refusal is shown, as it may quote the request.
var errorCodes = []string{"invalid_request", "invalid_client", "invalid_grant", "unauthorized_client", "unsupported_grant_type", "invalid_scope", "access_denied"}

// Credentials say how to ask for tokens with the client credentials grant.
type Credentials struct {
	URL, ClientID, Audience string
	Scopes                  []string
	// Secret is called for each request.
	Secret func() (string, error)
	TLS    *tls.Config
}

// Endpoint is an identity provider's token endpoint. It asks for the next token in the background
// when half of a token's life has passed, so that a short outage of the provider delays nothing.
type Endpoint struct {
	config clientcredentials.Config
	secret func() (string, error)
	client *http.Client
	host   string

	mu    sync.Mutex
	token string
	// expiry is zero if it is not known.
	renewAt, expiry time.Time
	// asking is closed when the request under way has ended. answered and err tell of the last one.
	asking   chan struct{}
	answered time.Time
	err      error
}

// NewEndpoint checks the URL, and asks for nothing yet.
func NewEndpoint(c Credentials) (*Endpoint, error) {
	address, err := url.Parse(c.URL)
	if err != nil || (address.Scheme != "https" && address.Scheme != "http") || address.Host == "" || address.User != nil {
		return nil, errors.New("--kafka-oauth-url must be the https:// or http:// address of a token endpoint, with no user or password in it")
	}
	e := &Endpoint{
		config: clientcredentials.Config{ClientID: c.ClientID, TokenURL: c.URL, Scopes: c.Scopes}, secret: c.Secret, host: address.Host,
		client: &http.Client{
			Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: c.TLS, DisableKeepAlives: true},
			// A redirect would take the secret along.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	if c.Audience != "" {
		e.config.EndpointParams = url.Values{"audience": {c.Audience}}
	}
	return e, nil
}

// Token waits for the endpoint only if there is no token that is still good.
func (e *Endpoint) Token(ctx context.Context) (string, error) {
	for {
		e.mu.Lock()
		now := time.Now()
		if !e.expiry.IsZero() && now.After(e.expiry) {
			e.token = ""
		}
		if (e.token == "" || now.After(e.renewAt)) && e.asking == nil && now.Sub(e.answered) >= askEvery {
			e.asking = make(chan struct{})
			go e.renew()
		}
		token, asking, err := e.token, e.asking, e.err
		e.mu.Unlock()
		if token != "" {
			return token, nil
		}
		if asking == nil {
			return "", err
		}
		select {
		case <-asking:
		case <-ctx.Done():
			return "", e.failure(ctx.Err())
		}
	}
}

func (e *Endpoint) renew() {
	token, err := e.request()
	e.mu.Lock()
	defer e.mu.Unlock()
	e.answered, e.err = time.Now(), err
	if err == nil {
		e.token, e.expiry, e.renewAt = token.AccessToken, token.Expiry, e.answered.Add(keepUndated)
		if !e.expiry.IsZero() {
			e.renewAt = e.answered.Add(e.expiry.Sub(e.answered) / 2)
		}
		e.err = e.failure(errors.New("its token has expired at once"))
	}
	close(e.asking)
	e.asking = nil
}

func (e *Endpoint) request() (token *oauth2.Token, err error) {
	if e.config.ClientSecret, err = e.secret(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.WithValue(context.Background(), oauth2.HTTPClient, e.client), requestTimeout)
	defer cancel()
	if token, err = e.config.Token(ctx); err == nil && wellFormed(token.AccessToken) {
		return token, nil
	}
	return nil, e.explain(err)
}

func (e *Endpoint) explain(err error) error {
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		status := refusal.Response.StatusCode
		cause := fmt.Errorf("it answered %d %s", status, http.StatusText(status))
		if slices.Contains(errorCodes, refusal.ErrorCode) {
			cause = fmt.Errorf("%w, %s", cause, refusal.ErrorCode)
		}
		if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests {
			return e.failure(cause)
		}
		return e.failure(fmt.Errorf("%w; check the URL, the client's id and secret, and the scope", cause))
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return e.failure(fmt.Errorf("%w (--kafka-oauth-tls-ca)", untrusted))
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return e.failure(op.Err)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return e.failure(fmt.Errorf("nothing answered within %s", requestTimeout))
	}
	return e.failure(errors.New("its answer holds no access_token"))
}

func (e *Endpoint) failure(cause error) error {
	return fmt.Errorf("cannot get a token from %s (%s): %w", e.host, e, cause)
}

// Refused has the token replaced. It stays in use until then, so that errors go on naming the refusal.
func (e *Endpoint) Refused(token string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.token == token {
		e.renewAt = time.Time{}
	}
}

func (*Endpoint) String() string { return "--kafka-oauth-url" }
