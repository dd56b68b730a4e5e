package notify

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/hint"
	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/base/yamltree"
	"github.com/scorestream/scorestream/scoring"
)

// node is a value of the configuration. Its readers report what is wrong and return something harmless, so
// that parsing goes on. Unlike those of the rules file they show a value only if it cannot be a misplaced secret.
type node struct {
	*yamltree.Node
	what     string
	problems *scoring.Problems
}

const maxProblems = 100

func (n node) fail(format string, args ...any) {
	problem := scoring.Problem{Line: n.Line, Message: n.what + ": " + fmt.Sprintf(format, args...)}
	if len(*n.problems) < maxProblems && !slices.Contains(*n.problems, problem) {
		*n.problems = append(*n.problems, problem)
	}
}

var synonyms = map[string]string{
	"under": "below", "threshold": "below", "lt": "below", "recover": "recover_at", "resolve_at": "recover_at",
	"risk": "risk_at_least", "level": "risk_at_least", "receivers": "to", "receiver": "to", "type": "kind", "id": "match",
	"rules": "alerts", "username": "user", "api_key": "key_file", "api_key_file": "key_file", "webhook_url": "url_file",
}

func suggest(wrong string, known []string) string {
	return hint.Suggest(wrong, known, synonyms, strconv.Quote)
}

var harmless = regexp.MustCompile(`^[\pL\pN _.%-]{0,20}$`)

// shown quotes a short word or number.
func shown(text string) string {
	if harmless.MatchString(text) {
		return strconv.Quote(text)
	}
	return "this text"
}

// get returns a key's value, which is null on the map's own line if the key is not there.
func (n node) get(key string) node {
	if i := slices.IndexFunc(n.Entries, func(e yamltree.Entry) bool { return e.Key == key }); i >= 0 {
		return node{n.Entries[i].Value, key, n.problems}
	}
	return node{&yamltree.Node{Line: n.Line}, key, n.problems}
}

func (n node) has(key string) bool {
	return slices.ContainsFunc(n.Entries, func(e yamltree.Entry) bool { return e.Key == key })
}

// keys reports whether the node is a map with no other keys than these.
func (n node) keys(known ...string) bool {
	if n.Kind != yamltree.Map {
		n.fail("expected a map with keys such as %s", strings.Join(known[:min(len(known), 3)], ", "))
		return false
	}
	sound := true
	for _, entry := range n.Entries {
		key := node{&yamltree.Node{Line: entry.Line}, n.what, n.problems}
		switch {
		case slices.Contains(known, entry.Key):
			continue
		case slices.Contains(known, entry.Key+"_file"):
			key.fail("%s is a secret, which does not belong in this file; name a file with %[1]s_file, or a variable with %[1]s_env", entry.Key)
		case strings.Contains(entry.Key, ":"):
			key.fail("a key holds a colon; put a space after the colon")
		default:
			key.fail("%s is not a key here; %s", shown(entry.Key), suggest(entry.Key, known))
		}
		sound = false
	}
	return sound
}

// choice returns the value of a map that has just one of some keys. Its name is that key, or "" after a fault.
func (n node) choice(known ...string) node {
	if sound := n.keys(known...); sound && len(n.Entries) == 1 {
		return n.get(n.Entries[0].Key)
	} else if sound {
		n.fail("give exactly one of %s", strings.Join(known, ", "))
	}
	return node{n.Node, "", n.problems}
}

// items returns the items of a list. A single value stands for a list of one.
func (n node) items() (items []node) {
	if n.Kind == yamltree.Scalar || n.Kind == yamltree.Map {
		return []node{n}
	}
	for _, item := range n.Items {
		items = append(items, node{item, n.what, n.problems})
	}
	return items
}

// text returns a trimmed text that is not empty, or "" after a fault.
func (n node) text(example string) string {
	text := strings.TrimSpace(n.Text)
	if n.Kind == yamltree.List || n.Kind == yamltree.Map {
		n.fail("expected a single value, as in %s: %s", n.what, example)
	} else if text == "" {
		n.fail("is missing; give it, as in %s: %s", n.what, example)
	}
	return text
}

const maxName = 128

func (n node) name(example string) string {
	name := n.text(example)
	if utf8.RuneCountInString(name) > maxName || terminal.Safe(name) != name {
		n.fail("a name has at most %d characters, all of them visible; type it again", maxName)
	}
	return name
}
