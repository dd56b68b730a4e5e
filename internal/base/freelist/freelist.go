// Package freelist keeps a few large values for use again. A sync.Pool loses them to each
// collection, and to whichever processor put them back.
package freelist

// List holds up to a fixed number of values. It is safe for concurrent use.
type List[T any] chan *T

// New returns a list that keeps up to n values.
func New[T any](n int) List[T] { return make(List[T], n) }

// Get returns a value that was put, or else a zero one.
func (l List[T]) Get() *T {
	select {
	case v := <-l:
		return v
	default:
		return new(T)
	}
}

// Put keeps a value if there is room.
func (l List[T]) Put(v *T) {
	select {
	case l <- v:
	default:
	}
}
