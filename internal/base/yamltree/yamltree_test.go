package yamltree

import (
	"fmt"
	"strings"
	"testing"
)

func parse(text string) (root *Node, faults []string) {
	root = Parse([]byte(text), func(line int, message string) { faults = append(faults, fmt.Sprintf("%d: %s", line, message)) })
	return root, faults
}

func TestMergesLetOwnKeysAndEarlierMapsWin(t *testing.T) {
	root, faults := parse("- &a {x: 1, y: 1}\n- &b {y: 2, z: 010}\n- <<: [*a, *b]\n  x: 3")
	if faults != nil {
		t.Fatal(faults)
	}
	var got []string
	for _, entry := range root.Items[2].Entries {
		got = append(got, fmt.Sprintf("%s=%s@%d", entry.Key, entry.Value.Text, entry.Line))
	}
	if want := "x=3@4 y=1@1 z=010@2"; strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestFaults(t *testing.T) {
	bomb := func(first, next string) string {
		text := "- &a0 " + first + "\n"
		for i := range 30 {
			text += fmt.Sprintf("- &a%d "+next+"\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
		}
		return text
	}
	for _, c := range []struct{ text, want string }{
		{bomb("x", "[%s]"), "7: aliases make the file too large"},
		{bomb("{k: v}", "{<<: [%s]}"), "aliases make the file too large"},
		{bomb(strings.Repeat("x", 400_000), "[%s]"), "3: aliases make the file too large"},
		{"a: &a\n  - *a", `2: the alias "*a" stands inside its own anchor`},
		{"a: &a\n  <<: *a", `2: the alias "*a" stands inside its own anchor`},
		{"a: 1\nb: 2\nc: *none\nd: 4", "3: not valid YAML: unknown anchor"},
		{"a:\n  <<: text", `2: "<<" merges only maps`},
		{"a: 1\n'a': 2", `2: the key "a" is already on line 1`},
		{"a: {{ value }}", "1: a key must be text"},
		{"a: !include other.yaml", `1: the tag "!include" is not supported`},
		{"a: 1\n---\nb: 2", "2: a second YAML document"},
		{"a: " + strings.Repeat("[", 300) + strings.Repeat("]", 300), "1: nested more than 200 levels"},
		{"a: 1\nb: " + strings.Repeat("[", 400_000), "2: not valid YAML: exceeded max depth"},
		{"a:\n  b: 1\n  c:\n    - 1\n    - 2\n   d: 3\n  e: 4", "6: not valid YAML: did not find expected key"},
		{"a:\r\n  b: 1\r\n\tc: 2\r\nd: 1", "3: not valid YAML: found a tab character"},
		{"a: 1\nb: [1, 2\nc: 3\nd: 4", "2: not valid YAML: did not find expected ',' or ']'; close the bracket"},
		{"a: 1\nb: 'open\nc: 3", "2: not valid YAML: found unexpected end of stream; close the quotation mark"},
		{"a: 1\nb: \x01\nc: 3", "2: not valid YAML: control characters"},
		{"a: 1\nb: \xff\nc: 3", "2: not valid YAML: invalid leading UTF-8 octet; save the file as UTF-8"},
		{"a:\u00a01\n\nb: 2", "1: YAML does not take a no-break space"},
	} {
		if _, faults := parse(c.text); !strings.Contains(strings.Join(faults, "\n"), c.want) {
			t.Errorf("%.60q gives %q, want %q", c.text, faults, c.want)
		}
	}
}
