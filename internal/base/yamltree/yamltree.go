// Package yamltree reads one YAML document into a plain tree with line numbers. Aliases and
// merge keys are expanded within fixed bounds, so that code walking the tree needs no guards.
package yamltree

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"
)

// Kind is the shape of a node.
type Kind uint8

// The shapes. Numbers, booleans and dates are scalars, kept as they were written.
const (
	Null Kind = iota
	Scalar
	List
	Map
)

// Node is one value of the document.
type Node struct {
	Kind    Kind
	Line    int
	Text    string
	Quoted  bool
	Items   []*Node
	Entries []Entry
}

// Entry is one key of a map, with the line that the key stands on.
type Entry struct {
	Key   string
	Line  int
	Value *Node
}

// Report receives a fault of the document.
type Report func(line int, message string)

const (
	maxDepth = 200
	// Only aliases can take a file of 512 KiB past these two.
	maxNodes = 600_000
	maxBytes = 8 << 20
)

// Parse returns the document in text, which is a Null node if there is none. It returns nil
// after a fault that leaves no tree to read; after others it goes on.
func Parse(text []byte, report Report) *Node {
	documents, err := decode(text)
	if err != nil {
		reportSyntax(text, err, report)
		return nil
	}
	if len(documents) == 0 {
		return &Node{Line: 1}
	}
	if len(documents) > 1 {
		report(documents[1].Line, `a second YAML document starts here; remove the "---" and keep all in one`)
	}
	e := expander{report: report, open: map[*yaml.Node]bool{}}
	root := e.expand(documents[0].Content[0], 0)
	if e.stopped {
		return nil
	}
	return root
}

type expander struct {
	report       Report
	open         map[*yaml.Node]bool // The anchored nodes that are being expanded.
	aliasLine    int                 // Of the outermost alias being expanded, or 0.
	nodes, bytes int
	stopped      bool
}

func (e *expander) stop(line int, message string) {
	if !e.stopped {
		e.report(line, message)
	}
	e.stopped = true
}

func (e *expander) spend(line, nodes, bytes int) {
	e.nodes += nodes
	e.bytes += bytes
	if e.nodes > maxNodes || e.bytes > maxBytes {
		e.stop(max(line, e.aliasLine), "aliases make the file too large to expand; use fewer aliases of aliases")
	}
}

var plainTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!timestamp", "!!map", "!!seq", "!!merge"}

func (e *expander) expand(from *yaml.Node, depth int) *Node {
	n := &Node{Line: from.Line}
	e.spend(from.Line, 1, len(from.Value))
	if depth > maxDepth {
		e.stop(from.Line, fmt.Sprintf("nested more than %d levels deep; flatten it", maxDepth))
	}
	if e.stopped {
		return n
	}
	if from.Kind == yaml.AliasNode {
		return e.alias(from, depth)
	}
	if from.Anchor != "" {
		e.open[from] = true
		defer delete(e.open, from)
	}
	if !slices.Contains(plainTags, from.ShortTag()) {
		e.report(from.Line, fmt.Sprintf("the tag %.60q is not supported; put text that starts with ! in quotes", from.Tag))
	}
	switch {
	case from.Kind == yaml.MappingNode:
		n.Kind, n.Entries = Map, e.entries(from, depth+1)
	case from.Kind == yaml.SequenceNode:
		n.Kind = List
		for _, item := range from.Content {
			n.Items = append(n.Items, e.expand(item, depth+1))
		}
	case from.ShortTag() != "!!null":
		n.Kind, n.Text, n.Quoted = Scalar, from.Value, from.Style != 0
	}
	return n
}

func (e *expander) alias(from *yaml.Node, depth int) *Node {
	if e.open[from.Alias] {
		e.stop(from.Line, fmt.Sprintf("the alias %.60q stands inside its own anchor; move it out", "*"+from.Value))
	}
	if e.aliasLine == 0 {
		e.aliasLine = from.Line
		defer func() { e.aliasLine = 0 }()
	}
	n := e.expand(from.Alias, depth)
	n.Line = from.Line
	return n
}

// entries lists a map's own keys, then the merged ones that it does not override.
func (e *expander) entries(from *yaml.Node, depth int) []Entry {
	var own, merged []Entry
	lines := map[string]int{}
	for pair := range slices.Chunk(from.Content, 2) {
		key, value := e.expand(pair[0], depth), e.expand(pair[1], depth)
		first, repeated := lines[key.Text]
		switch {
		case e.stopped:
			return nil
		case key.Kind != Scalar:
			e.report(key.Line, "a key must be text; put it in quotes, and fill in any {{ template }}")
			continue
		case repeated:
			e.report(key.Line, fmt.Sprintf("the key %.60q is already on line %d; keep one of them", key.Text, first))
			continue
		case pair[0].ShortTag() == "!!merge":
			merged = e.merged(value)
		default:
			own = append(own, Entry{key.Text, key.Line, value})
		}
		lines[key.Text] = key.Line
	}
	e.spend(from.Line, len(merged), 0)
	for _, entry := range merged {
		if _, overridden := lines[entry.Key]; !overridden {
			lines[entry.Key] = entry.Line
			own = append(own, entry)
		}
	}
	return own
}

func (e *expander) merged(value *Node) (entries []Entry) {
	sources := value.Items
	if value.Kind != List {
		sources = []*Node{value}
	}
	for _, source := range sources {
		if source.Kind != Map {
			e.report(source.Line, `"<<" merges only maps; give it the alias of one, or a list of them`)
		}
		entries = append(entries, source.Entries...)
	}
	return entries
}
