package offsets

import (
	"cmp"
	"slices"
)

// Range is the offsets from From up to, and short of, To.
type Range struct{ From, To int64 }

// Set holds some offsets of each partition, as ranges that are sorted and do not touch.
type Set map[Partition][]Range

// Between returns all offsets from some starts up to some ends.
func Between(starts, ends Map) Set {
	s := Set{}
	for p, end := range ends {
		s.Append(p, Range{starts[p], end})
	}
	return s
}

// Append adds a range that begins no earlier than any of its partition's.
func (s Set) Append(p Partition, r Range) {
	switch list := s[p]; {
	case r.From >= r.To:
	case len(list) > 0 && r.From <= list[len(list)-1].To:
		list[len(list)-1].To = max(list[len(list)-1].To, r.To)
	default:
		s[p] = append(list, r)
	}
}

// Has reports whether an offset is in the set.
func (s Set) Has(p Partition, offset int64) bool {
	i, _ := slices.BinarySearchFunc(s[p], offset, func(r Range, offset int64) int { return cmp.Compare(r.To-1, offset) })
	return i < len(s[p]) && s[p][i].From <= offset
}

// Len counts the offsets.
func (s Set) Len() (n int64) {
	for _, list := range s {
		for _, r := range list {
			n += r.To - r.From
		}
	}
	return n
}

// Bounds returns each partition's first offset, and the one after its last.
func (s Set) Bounds() (starts, ends Map) {
	starts, ends = Map{}, Map{}
	for p, list := range s {
		starts[p], ends[p] = list[0].From, list[len(list)-1].To
	}
	return starts, ends
}

// Union returns the offsets that are in either set. The ranges of other may come in any order.
func (s Set) Union(other Set) Set {
	union := Set{}
	for _, one := range []Set{s, other} {
		for p := range one {
			all := slices.Concat(s[p], other[p])
			slices.SortFunc(all, func(a, b Range) int { return cmp.Compare(a.From, b.From) })
			delete(union, p)
			for _, r := range all {
				union.Append(p, r)
			}
		}
	}
	return union
}

// Minus returns the offsets that are not in other.
func (s Set) Minus(other Set) Set {
	rest := Set{}
	for p, list := range s {
		holes := other[p]
		for _, r := range list {
			for ; len(holes) > 0 && holes[0].From < r.To; holes = holes[1:] {
				rest.Append(p, Range{r.From, holes[0].From})
				if r.From = max(r.From, holes[0].To); r.From > r.To {
					break // The hole reaches into the next range.
				}
			}
			rest.Append(p, r)
		}
	}
	return rest
}

// First returns at most n offsets, the lowest of one partition after another.
func (s Set) First(n int64) Set {
	first := Set{}
	starts, _ := s.Bounds()
	for _, p := range starts.Partitions() {
		for _, r := range s[p] {
			r.To = min(r.To, r.From+n)
			first.Append(p, r)
			n -= r.To - r.From
		}
	}
	return first
}
