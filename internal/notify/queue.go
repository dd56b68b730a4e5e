package notify

import "sync"

// queue holds each item once, in the order in which they came. It is safe for concurrent use.
type queue[T comparable] struct {
	mu      sync.Mutex
	items   []T
	waiting map[T]bool
	// wake has a value once an item was added.
	wake chan struct{}
}

func newQueue[T comparable]() *queue[T] {
	return &queue[T]{waiting: map[T]bool{}, wake: make(chan struct{}, 1)}
}

func (q *queue[T]) add(items ...T) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, item := range items {
		if !q.waiting[item] {
			q.waiting[item], q.items = true, append(q.items, item)
		}
	}
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// take removes up to n items from the front.
func (q *queue[T]) take(n int) []T {
	q.mu.Lock()
	defer q.mu.Unlock()
	n = min(n, len(q.items))
	taken := q.items[:n:n]
	q.items = q.items[n:]
	for _, item := range taken {
		delete(q.waiting, item)
	}
	return taken
}

func (q *queue[T]) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.items)
}
