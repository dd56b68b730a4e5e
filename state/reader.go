package state

// reader takes values off stored bytes. After the first that is malformed it gives zeros,
// so a decoder checks once, at its end.
type reader struct {
	rest   string
	entity *Entity
	failed bool
}

func (r *reader) done() bool { return !r.failed && r.rest == "" }

func (r *reader) fail() { r.rest, r.failed = "", true }

func (r *reader) int() int64 {
	if r.rest != "" && r.rest[0] < 0x80 {
		n := r.rest[0]
		r.rest = r.rest[1:]
		return int64(n)
	}
	var n uint64
	for i := 0; i < len(r.rest) && i < 10; i++ {
		if n |= uint64(r.rest[i]&0x7f) << (7 * i); r.rest[i] < 0x80 {
			r.rest = r.rest[i+1:]
			return int64(n)
		}
	}
	r.fail()
	return 0
}

// index reads a number below limit.
func (r *reader) index(limit int) int {
	n := r.int()
	if n < 0 || n >= int64(limit) {
		r.fail()
		return 0
	}
	return int(n)
}

// count reads the length of a list or a text, which cannot exceed the bytes that are left.
func (r *reader) count() int { return r.index(len(r.rest)) }

func (r *reader) take(n int) string {
	if n > len(r.rest) {
		r.fail()
		return ""
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) text() string { return r.take(r.count()) }
