package state

import (
	"encoding/binary"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

const (
	// A point is a time in milliseconds in 48 bits, then a score in 16.
	pointBytes = 8
	noScore    = 0xffff
	maxPoints  = 96
	// thinSpans leaves at most 4 points in each of this many spans, freeing a quarter or more.
	thinSpans = 18
)

// Point is a score at the time that it was computed.
type Point struct {
	Time  time.Time       `json:"time"`
	Score *schemas.Points `json:"score"`
}

// history is the course of a score, in bounded space.
type history struct {
	points string
	// provisional says that the last point was made during a rebuild. The next replaces
	// it, as the steps of a rebuild are not things that happened to the score.
	provisional bool
}

func (h *history) at(i int) uint64 {
	return binary.BigEndian.Uint64([]byte(h.points[i*pointBytes : (i+1)*pointBytes]))
}

func (h *history) len() int { return len(h.points) / pointBytes }

func (h *history) add(millis int64, score *schemas.Points, rebuilding bool) {
	value := uint16(noScore)
	if score != nil {
		value = uint16(*score)
	}
	if h.provisional && rebuilding && h.len() > 0 {
		h.points = h.points[:len(h.points)-pointBytes]
	}
	h.provisional = false
	if n := h.len(); n > 0 {
		if uint16(h.at(n-1)) == value {
			return
		}
		millis = max(millis, int64(h.at(n-1)>>16)) // Instances' clocks differ.
	}
	var point [pointBytes]byte
	binary.BigEndian.PutUint64(point[:], uint64(millis)<<16|uint64(value))
	h.points, h.provisional = h.points+string(point[:]), rebuilding
	if h.len() > maxPoints {
		h.thin()
	}
}

// thin cuts the whole time into equal spans, and keeps the first, lowest, highest and last
// point of each. Dropping the oldest points would lose the start, and every other one the peaks.
func (h *history) thin() {
	n := h.len()
	start := h.at(0) >> 16
	width := (h.at(n-1)>>16-start)/thinSpans + 1
	span := func(i int) uint64 { return (h.at(i)>>16 - start) / width }
	kept := make([]byte, 0, 4*thinSpans*pointBytes)
	for first := 0; first < n; {
		low, high, end := first, first, first
		for ; end < n && span(end) == span(first); end++ {
			if uint16(h.at(end)) < uint16(h.at(low)) {
				low = end
			}
			if uint16(h.at(end)) > uint16(h.at(high)) {
				high = end
			}
		}
		for i := first; i < end; i++ {
			if i == first || i == low || i == high || i == end-1 {
				kept = binary.BigEndian.AppendUint64(kept, h.at(i))
			}
		}
		first = end
	}
	h.points = string(kept)
}

// History returns the course of the score, oldest first.
func (e *Entity) History() []Point {
	points := make([]Point, e.history.len())
	for i := range points {
		packed := e.history.at(i)
		points[i].Time = time.UnixMilli(int64(packed >> 16)).UTC()
		if uint16(packed) != noScore {
			points[i].Score = new(schemas.Points(uint16(packed)))
		}
	}
	return points
}
