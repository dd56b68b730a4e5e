package scoring

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/jsontree"
	"github.com/scorestream/scorestream/internal/names"
)

// entry is a node of a change's JSON, indexed by normalized name when a lookup first enters it.
type entry struct {
	name     string
	node     *jsontree.Node
	children []entry
	// ambiguous says that another key of the same name held another value, and lost.
	ambiguous bool
}

// normalizePath normalizes each name of a dotted path.
func normalizePath(path string) string {
	if !strings.Contains(path, ".") {
		return names.Normalize(path)
	}
	parts := strings.Split(path, ".")
	for i, part := range parts {
		parts[i] = names.Normalize(part)
	}
	return strings.Join(parts, ".")
}

// find returns the node at a normalized path, or nil. The longest key is tried first, so
// "ci.tier" comes before "tier" inside "ci", unless its value is empty.
func (e *entry) find(path string) (node *jsontree.Node, ambiguous bool) {
	e.index()
	if e.node.Kind == jsontree.Array {
		return e.gather(path)
	}
	for end := len(path); end >= 0; end = strings.LastIndexByte(path[:end], '.') {
		i, ok := slices.BinarySearchFunc(e.children, path[:end], func(child entry, name string) int {
			return strings.Compare(child.name, name)
		})
		if !ok {
			continue
		}
		child := &e.children[i]
		found, deeper := child.node, false
		if end < len(path) {
			found, deeper = child.find(path[end+1:])
		}
		if !isEmpty(found) {
			return found, child.ambiguous || deeper
		}
		node = cmp.Or(node, found)
	}
	return node, false
}

// gather follows a path into every element of a list, and returns the list of what it finds.
func (e *entry) gather(path string) (node *jsontree.Node, ambiguous bool) {
	var all []jsontree.Node
	for i := range e.children {
		if found, deeper := e.children[i].find(path); !isEmpty(found) {
			all = append(all, *found)
			ambiguous = ambiguous || deeper
		}
	}
	if all == nil {
		return nil, false
	}
	return &jsontree.Node{Kind: jsontree.Array, Children: all}, ambiguous
}

func (e *entry) index() {
	nodes := e.node.Children
	if e.children != nil || len(nodes) == 0 {
		return
	}
	all := make([]entry, len(nodes))
	for i := range nodes {
		all[i] = entry{name: normalizePath(nodes[i].Key), node: &nodes[i]}
	}
	if e.node.Kind == jsontree.Array {
		e.children = all
		return
	}
	slices.SortStableFunc(all, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	e.children = all[:1]
	for _, next := range all[1:] {
		if last := &e.children[len(e.children)-1]; last.name == next.name {
			last.contest(next.node)
		} else {
			e.children = append(e.children, next)
		}
	}
}

// contest settles which of two keys of one name counts, whatever their order: a value beats
// an empty one, and then the greater key in byte order wins, which favours the normal spelling.
// Only a key repeated exactly is settled by position: the last wins, as in most JSON readers.
func (e *entry) contest(later *jsontree.Node) {
	wins := later.Key >= e.node.Key
	if isEmpty(later) != isEmpty(e.node) {
		wins = !isEmpty(later)
	} else if !isEmpty(later) && !sameValue(*later, *e.node) {
		e.ambiguous = true
	}
	if wins {
		e.node = later
	}
}

func sameValue(a, b jsontree.Node) bool {
	return a.Kind == b.Kind && a.Text == b.Text && slices.EqualFunc(a.Children, b.Children, func(a, b jsontree.Node) bool {
		return a.Key == b.Key && sameValue(a, b)
	})
}
