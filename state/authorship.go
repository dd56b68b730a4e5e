package state

import (
	"hash/maphash"
	"strings"
)

const (
	// A shard's filter takes 1 MiB, and at maxFiltered ids wrongly knows about one in a hundred.
	filterWords = 1 << 17
	maxFiltered = 600_000
	maxAuthored = 16_384
)

var filterSeed = maphash.MakeSeed()

// authorship spares the read of a violation that cannot be in Redis yet, which most are.
//
// While a scan has the token of this reader's last write, and every write before it was
// this reader's too, its violations are all in a Bloom filter here. The token is read with
// the others that the round needs, so a wrong guess costs a second read and nothing else.
// When full it forgets everything, and those scans are read in full from then on.
type authorship struct {
	tokens   map[string]*string
	filter   []uint64
	filtered int
}

// token returns the token that a scan has if no one else has ever written it, or "".
func (a *authorship) token(scanID string) string {
	if a == nil || a.tokens[scanID] == nil {
		return ""
	}
	return *a.tokens[scanID]
}

func (a *authorship) disown(scanID string) { delete(a.tokens, scanID) }

// note adds a violation, and reports whether it may have been added before.
func (a *authorship) note(scan uint64, violationID string) (seen bool) {
	if a.filter == nil {
		a.filter = make([]uint64, filterWords)
	}
	h := maphash.String(filterSeed, violationID) + scan
	word, bits := &a.filter[h>>32%filterWords], uint64(1)<<(h&63)|1<<(h>>6&63)|1<<(h>>12&63)|1<<(h>>18&63)
	if seen = *word&bits == bits; !seen {
		*word |= bits
		a.filtered++
	}
	return seen
}

// wrote records the token that a round gave to the scans that it created or had authored.
func (a *authorship) wrote(members []member) {
	if a == nil {
		return
	}
	if a.tokens == nil {
		a.tokens = map[string]*string{}
	}
	for i := range members {
		g := &members[i]
		if token := a.tokens[g.key.ID]; g.authored && token != nil {
			*token = g.entity.token
		} else if g.authored && g.entity.token != "" {
			a.tokens[strings.Clone(g.key.ID)] = new(g.entity.token)
		}
	}
	if a.filtered > maxFiltered || len(a.tokens) > maxAuthored {
		clear(a.tokens)
		clear(a.filter)
		a.filtered = 0
	}
}
