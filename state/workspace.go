package state

import (
	"github.com/scorestream/scorestream/internal/base/freelist"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
)

// workspace is the memory that rounds pass on to each other, which spares the collector most of its work.
type workspace struct {
	scratch
	members []member
	decoded []Entity
	places  map[schemas.Key]int
	owners  []int32
	grouped []*Input
	sorted  []fact
	changed []record
	home    freelist.List[workspace]
}

// Light batches need many workspaces, and have their own so that these stay small.
var workspaces, lightWorkspaces = freelist.New[workspace](2 * shardsAtOnce), freelist.New[workspace](Shards)

func takeWorkspace(home freelist.List[workspace]) *workspace {
	w := home.Get()
	if w.home = home; w.places == nil {
		w.places = map[schemas.Key]int{}
	}
	return w
}

func (w *workspace) release() {
	clear(w.members)
	clear(w.places)
	clear(w.unsorted)
	clear(w.kept)
	w.members, w.facts, w.sorted, w.changed, w.arena = w.members[:0], w.facts[:0], w.sorted[:0], w.changed[:0], w.arena[:0]
	w.home.Put(w)
}

// scratch is the part of a workspace that merging needs.
type scratch struct {
	facts []fact
	order []uint64
	// unsorted and kept are the records of a page as they lie there, and the latest of them.
	unsorted, kept []record
	// scans and detections serve the recount of a target.
	scans      []targets.Scan
	detections []int64
	// arena holds ids and values until the round is over. When it is full, a larger one takes its place.
	arena []byte
}

// room returns an empty slice to append a value to, which is then passed to encoded.
func (s *scratch) room() []byte {
	if cap(s.arena)-len(s.arena) < 4<<10 {
		s.arena = make([]byte, 0, min(max(2*cap(s.arena), 16<<10), 4<<20))
	}
	return s.arena[len(s.arena):]
}

// encoded returns what has been appended to room, which stays as it is until the round is over.
func (s *scratch) encoded(value []byte) string {
	if len(s.arena)+len(value) <= cap(s.arena) {
		s.arena = s.arena[:len(s.arena)+len(value)]
	}
	return frozen(value)
}
