package scoring

import (
	"cmp"
	"slices"
	"sort"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsontree"
	"github.com/scorestream/scorestream/internal/base/names"
)

// entry is a node of a change's JSON, indexed by normalized name when a lookup first enters it.
type entry struct {
	name     string
	node     *jsontree.Node
	children []entry
}

// manyMembers is the size from which an object is sorted and searched. Smaller ones are scanned.
const manyMembers = 32

// find returns the node at a normalized path, or nil. The longest key is tried first, so
// "ci.tier" comes before "tier" inside "ci", unless its value is empty.
func (e *entry) find(path string) (node *jsontree.Node, ambiguous bool) {
	e.index()
	if e.node.Kind == jsontree.Array {
		return e.gather(path)
	}
	for end := len(path); end >= 0; end = strings.LastIndexByte(path[:end], '.') {
		child, contested := e.member(path[:end])
		if child == nil {
			continue
		}
		found, deeper := child.node, false
		if end < len(path) {
			found, deeper = child.find(path[end+1:])
		}
		if !isEmpty(found) {
			return found, contested || deeper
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
	if len(e.children) == len(nodes) {
		return
	}
	e.children = slices.Grow(e.children, len(nodes))[:len(nodes)]
	for i := range nodes {
		e.children[i].name, e.children[i].node = names.NormalizePath(nodes[i].Key), &nodes[i]
	}
	if e.node.Kind == jsontree.Object && len(nodes) >= manyMembers {
		slices.SortStableFunc(e.children, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	}
}

// member settles which key of a name counts, whatever their order: a value beats an empty one,
// and then the greater key in byte order wins, which favours the normal spelling. Only a key
// repeated exactly is settled by position: the last wins, as in most JSON readers.
// It also reports whether a key with another value lost.
func (e *entry) member(name string) (winner *entry, contested bool) {
	candidates := e.children
	if len(candidates) >= manyMembers {
		from := sort.Search(len(candidates), func(i int) bool { return candidates[i].name >= name })
		to := sort.Search(len(candidates), func(i int) bool { return candidates[i].name > name })
		candidates = candidates[from:to]
	}
	for i := range candidates {
		switch next := &candidates[i]; {
		case next.name != name:
		case winner == nil || isEmpty(winner.node) && !isEmpty(next.node):
			winner, contested = next, false
		case isEmpty(next.node) == isEmpty(winner.node):
			contested = contested || !sameValue(*next.node, *winner.node)
			if next.node.Key >= winner.node.Key {
				winner = next
			}
		}
	}
	return winner, contested
}

func sameValue(a, b jsontree.Node) bool {
	return a.Kind == b.Kind && a.Text == b.Text && slices.EqualFunc(a.Children, b.Children, func(a, b jsontree.Node) bool {
		return a.Key == b.Key && sameValue(a, b)
	})
}
