package registry

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
)

const (
	requestTimeout = 5 * time.Second
	maxReferences  = 200
)

// ErrUnknown says that a registry which works does not have a schema, or one that it refers to.
var ErrUnknown = errors.New("the Schema Registry does not have it")

// Config says how to reach a registry.
type Config struct {
	// URL may hold a user and a password, which User and Password override.
	URL            string
	User, Password string
	// Token, if set, is asked for a bearer token before each request.
	Token func() (string, error)
	TLS   *tls.Config
}

// Client fetches schemas.
type Client struct {
	api *sr.Client
	// address has no credentials in it.
	address string
}

// NewClient checks the configuration, and sends nothing.
func NewClient(c Config) (*Client, error) {
	// The error never quotes the URL, which may hold a password.
	u, err := url.Parse(c.URL)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.RawQuery != "" || u.Fragment != "" || strings.ContainsAny(u.Host+u.Path, ",@") {
		return nil, errors.New("must be one URL, such as https://registry.example.com:8081, with any password in it percent-encoded")
	}
	if c.User == "" {
		c.User = u.User.Username()
	}
	if c.Password == "" {
		c.Password, _ = u.User.Password()
	}
	u.User = nil
	options := []sr.ClientOpt{sr.URLs(u.String()), sr.UserAgent("scorestream"), sr.HTTPClient(&http.Client{Timeout: requestTimeout})}
	switch {
	case c.TLS != nil && u.Scheme != "https":
		return nil, errors.New("must begin with https:// for its TLS flags to apply")
	case c.Token != nil && c.User+c.Password != "":
		return nil, errors.New("takes a token or a user, but not both")
	case c.User == "" && c.Password != "":
		return nil, errors.New("has a password, but no user")
	case c.User != "":
		options = append(options, sr.BasicAuth(c.User, c.Password))
	case c.Token != nil:
		options = append(options, sr.PreReq(func(r *http.Request) error {
			token, err := c.Token()
			r.Header.Set("Authorization", "Bearer "+token)
			return err
		}))
	}
	if c.TLS != nil {
		options = append(options, sr.DialTLSConfig(c.TLS))
	}
	api, err := sr.NewClient(options...)
	return &Client{api: api, address: u.String()}, err
}

// answer is a schema as a registry gives it. The library's own type refuses formats that it does not know.
type answer struct {
	Schema, SchemaType string
	References         []sr.SchemaReference
	RuleSet            struct{ DomainRules, EncodingRules []rule }
}

type rule struct {
	Type     string
	Disabled bool
}

// Fetch returns the definition of a schema. Any error but ErrUnknown says nothing about the schema.
func (c *Client) Fetch(ctx context.Context, id ID) (*Definition, error) {
	d := &Definition{}
	return d, c.collect(ctx, id.path(), d, map[string]bool{})
}

// collect adds a schema to a definition, after those that it refers to.
func (c *Client) collect(ctx context.Context, path string, d *Definition, seen map[string]bool) error {
	if seen[path] {
		return nil
	}
	if seen[path] = true; len(seen) > maxReferences {
		return fmt.Errorf("%w within %d references", ErrUnknown, maxReferences)
	}
	var a answer
	if err := c.api.Do(ctx, http.MethodGet, path, nil, &a); err != nil {
		return c.classify(ctx, err)
	}
	if a.Schema == "" {
		return fmt.Errorf("%s answers with no schema, so it may be no Schema Registry: check --schema-registry", c.address)
	}
	if len(seen) == 1 {
		d.Format = strings.ToUpper(a.SchemaType)
	}
	d.Encrypted = d.Encrypted || slices.ContainsFunc(slices.Concat(a.RuleSet.DomainRules, a.RuleSet.EncodingRules), func(r rule) bool {
		return strings.HasPrefix(r.Type, "ENCRYPT") && !r.Disabled
	})
	// Only Avro cannot be read without the schemas that it refers to.
	for i := 0; i < len(a.References) && d.isAvro(); i++ {
		path := fmt.Sprintf("/subjects/%s/versions/%d", url.PathEscape(a.References[i].Subject), a.References[i].Version)
		if err := c.collect(sr.WithParams(ctx, sr.ShowDeleted), path, d, seen); err != nil {
			return fmt.Errorf("its reference %.64q: %w", a.References[i].Name, err)
		}
	}
	d.Texts = append(d.Texts, a.Schema)
	return nil
}

// classify tells a registry that lacks a schema from one that does not work. It never passes on
// the body of an answer, in which a proxy may repeat the credentials.
func (c *Client) classify(ctx context.Context, err error) error {
	refusal, answered := errors.AsType[*sr.ResponseError](err)
	if !answered {
		return fmt.Errorf("the Schema Registry gives no usable answer: %w", err)
	}
	switch refusal.StatusCode {
	case http.StatusUnauthorized, http.StatusForbidden:
		return fmt.Errorf("the Schema Registry at %s refuses the credentials with status %d: check --schema-registry-user and its password, or the token", c.address, refusal.StatusCode)
	case http.StatusNotFound, http.StatusBadRequest, http.StatusUnprocessableEntity:
		// A wrong path or a proxy with nothing behind it says "not found" too, but of everything.
		if slices.Contains([]int{sr.ErrSchemaNotFound.Code, sr.ErrSubjectNotFound.Code, sr.ErrVersionNotFound.Code}, refusal.ErrorCode) || c.works(ctx) {
			return ErrUnknown
		}
	}
	return fmt.Errorf("the Schema Registry at %s answers with status %d: check that it runs, and that --schema-registry is its URL", c.address, refusal.StatusCode)
}

func (c *Client) works(ctx context.Context) bool {
	var formats []string
	return c.api.Do(ctx, http.MethodGet, "/schemas/types", nil, &formats) == nil && len(formats) > 0
}
