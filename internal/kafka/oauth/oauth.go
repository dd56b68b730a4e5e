// Package oauth provides the tokens for SASL OAUTHBEARER. No error of its holds a token or a secret.
package oauth

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
)

// Source gives a token for each new connection. It is safe for concurrent use.
type Source interface {
	Token(context.Context) (string, error)
	// Refused says that a broker did not take a token.
	Refused(token string)
	// String says where the tokens come from, with the flag.
	String() string
}

// wellFormed takes more than RFC 6750 does, but no JSON, header line or separator of SASL's.
var wellFormed = regexp.MustCompile(`^[!#-z|~]+$`).MatchString

// File is a file that another program keeps a current token in.
type File struct {
	Path string

	mu sync.Mutex
	// last stands in while the file is being replaced.
	last string
}

// Token reads the file again.
func (f *File) Token(context.Context) (string, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	content, err := os.ReadFile(f.Path)
	switch token := strings.TrimSpace(strings.TrimPrefix(string(content), "\ufeff")); {
	case err != nil:
		err = errors.Unwrap(err) // What was given as the path may be the token itself.
	case token == "":
		err = errors.New("the file is empty")
	case !wellFormed(token):
		err = errors.New(`the file must hold the token alone, in UTF-8: no JSON, quotes or "Bearer"`)
	default:
		f.last = token
	}
	if f.last == "" {
		return "", fmt.Errorf("%s: %w", f, err)
	}
	return f.last, nil
}

// Refused keeps the token from standing in for a file that cannot be read.
func (f *File) Refused(token string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.last == token {
		f.last = ""
	}
}

func (*File) String() string { return "--kafka-token-file" }
