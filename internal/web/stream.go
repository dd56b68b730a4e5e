package web

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/kafka/feed"
	"github.com/scorestream/scorestream/schemas"
)

const (
	maxStreams = 256
	// heartbeat is under the idle time-out of common proxies.
	heartbeat = 15 * time.Second
	// stallLimit is how long a reader may take nothing before it is cut off.
	stallLimit = 30 * time.Second
	// streamChunk is how much is gathered for one write, and so what must pass within stallLimit.
	streamChunk = 32 << 10
)

func (a *api) stream(w http.ResponseWriter, r *request) error {
	kind, err := r.oneOf("kind", string(schemas.Scan), string(schemas.Change), string(schemas.Target), string(schemas.Rollup))
	if err != nil {
		return err
	}
	// While it starts, the engine reads the score topic without passing it on.
	if _, err := a.inForce(); err != nil {
		return err
	}
	defer a.streams.Add(-1)
	if a.streams.Add(1) > maxStreams {
		return refuse(http.StatusServiceUnavailable, "too_many_streams", "this instance already serves %d streams", maxStreams)
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // Else nginx holds events back.
	if r.Method == http.MethodHead {
		return nil
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(a.serving, cancel)()
	id := r.id
	if id != "" {
		id = r.key(schemas.Kind(kind)).ID
	}
	scores := a.Feed.SubscribeTo(func(key schemas.Key) bool {
		// A reader that names no kind may be one that knows only these two.
		usual := key.Kind == schemas.Scan || key.Kind == schemas.Change
		return ((kind == "" && usual) || string(key.Kind) == kind) && (id == "" || key.ID == id)
	})
	defer scores.Close()
	relay(ctx, w, scores)
	return nil
}

// relay writes events until the reader leaves, stalls or falls too far behind.
func relay(ctx context.Context, w http.ResponseWriter, scores *feed.Subscription) {
	control := http.NewResponseController(w)
	send := func(text []byte) bool {
		_ = control.SetWriteDeadline(time.Now().Add(stallLimit))
		_, err := w.Write(text)
		return err == nil && control.Flush() == nil
	}
	for out := []byte("retry: 2000\n\n"); send(out); {
		wait, cancel := context.WithTimeout(ctx, heartbeat)
		unread, err := scores.Next(wait)
		cancel()
		switch out = out[:0]; {
		case ctx.Err() != nil:
			return
		case errors.Is(err, feed.ErrTooSlow):
			send([]byte("event: overflow\ndata: {}\n\n"))
			return
		case err != nil:
			out = append(out, ": alive\n\n"...)
		}
		for _, score := range unread {
			if out = appendEvent(out, score); len(out) >= streamChunk {
				if !send(out) {
					return
				}
				out = out[:0]
			}
		}
	}
}

// appendEvent keeps the data on one line, so that no id or value can start an event of its own.
func appendEvent(dst []byte, score feed.Score) []byte {
	if score.Data == nil {
		return fmt.Appendf(dst, "event: deleted\ndata: {\"key\":%s}\n\n", jsonscan.AppendString(nil, score.Key.String()))
	}
	return fmt.Appendf(dst, "event: score\ndata: %s\n\n", jsonscan.Compact(string(score.Data)))
}
