package notify

import (
	"errors"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/scorestream/scorestream/internal/files/textfile"
)

// No message here names a file or a variable, since people paste the secret itself in their place.

const maxSecretBytes = 16 << 10

// secret returns what KEY_file or KEY_env of a map stands for, and that key's node. It is "" after a fault.
func (p *parser) secret(m node, key string) (string, node) {
	file, variable := m.get(key+"_file"), m.get(key+"_env")
	var value string
	from := file
	switch {
	case m.has(file.what) == m.has(variable.what):
		m.fail("give either %s, a file that holds the %s, or %s, a variable that does", file.what, key, variable.what)
		return "", from
	case m.has(variable.what):
		from, value = variable, os.Getenv(variable.text("MY_SECRET"))
	case file.text(key+".txt") == "":
		return "", from
	default:
		var err error
		if value, err = p.readSecret(strings.TrimSpace(file.Text)); err != nil {
			file.fail("cannot read the file: %v; a relative path starts in the folder of this file", err)
			return "", from
		}
	}
	switch value = strings.TrimSpace(value); {
	case value == "":
		from.fail("what it names is empty or not set; put the %s there", key)
	case len(value) > maxSecretBytes || strings.ContainsFunc(value, unicode.IsControl):
		from.fail("what it names is not one line of text; put only the %s there", key)
	default:
		return value, from
	}
	return "", from
}

func (p *parser) readSecret(path string) (string, error) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(p.folder, path)
	}
	var content []byte
	file, err := os.Open(path)
	if err == nil {
		defer func() { _ = file.Close() }()
		content, err = io.ReadAll(io.LimitReader(file, 4*maxSecretBytes))
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return "", failure.Err
	}
	if content, err = textfile.Decode(content); err != nil {
		return "", errors.New("it is not text")
	}
	return string(content), nil
}

// hasSecret reports whether a map names a secret in either way.
func hasSecret(m node, key string) bool { return m.has(key+"_file") || m.has(key+"_env") }

// secretURL reads url_file or url_env.
func (p *parser) secretURL(m node) *url.URL {
	text, from := p.secret(m, "url")
	return parseURL(from, text)
}

// openURL reads a URL that stands in the configuration itself.
func openURL(n node, example string) *url.URL {
	address := parseURL(n, n.text(example))
	if address.User != nil {
		n.fail("a user or a password does not belong in this URL; take them out, and name the secret's file or variable")
	}
	return address
}

// parseURL takes an empty text for a fault that has been reported.
func parseURL(from node, text string) *url.URL {
	address, err := url.Parse(text)
	if err == nil && address.Hostname() != "" && (address.Scheme == "http" || address.Scheme == "https") {
		return address
	}
	if text != "" {
		from.fail("this is not a whole URL; start it with https:// or http:// and the host's name")
	}
	return &url.URL{}
}
