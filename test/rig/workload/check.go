package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Target is the deployment to check.
type Target struct {
	Brokers []string
	// URLs are the HTTP roots of the running instances. Each is asked for every score.
	URLs []string
	// Rules are those in force: FirstRules by default.
	Rules *Rules
	// Marks are moments after which no past score may have been published.
	Marks []*Mark
	// Shared says that the test sent records of its own, whose scores and dead letters are to be left alone.
	Shared bool
	// Whole says that no gap was accepted, so that no score may call itself incomplete.
	Whole bool
	// Patience is how long the service has to get everything right: a minute by default.
	Patience time.Duration
}

// quiet is how long the output has to stay right and unchanged.
const quiet = 500 * time.Millisecond

// Mark notes how far the score topics have come, for Target.Marks.
func (w *Workload) Mark(ctx context.Context, brokers []string) (*Mark, error) {
	client, err := NewClient(brokers)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	spans, err := listSpans(ctx, client, w.Outputs()...)
	mark := &Mark{next: map[partition]int64{}}
	for _, s := range spans {
		mark.next[s.partition] = s.end
	}
	return mark, err
}

// Check waits until the service is quiet and all of this holds, or returns what does not:
//
//   - the group's lag is 0;
//   - each key's last record, highest revision and HTTP answers equal the recount, and no other key has a score;
//   - equal revisions carry equal data, and no past score follows a mark;
//   - every bad record is a dead letter, unchanged, and no other record is.
//
// Call it once sending has ended.
func (w *Workload) Check(ctx context.Context, target Target) error {
	c, err := w.newChecker(target)
	if err != nil {
		return err
	}
	defer c.scores.client.Close()
	defer c.letters.client.Close()

	deadline := time.Now().Add(cmp.Or(target.Patience, time.Minute))
	for passedAt := -1; ; {
		err := c.inspect(ctx)
		seen, pause := len(c.scores.records)+len(c.letters.records), 200*time.Millisecond
		switch {
		case err == nil && seen == passedAt:
			return nil
		case c.beyondRepair:
			return err
		case time.Now().After(deadline) && (err != nil || passedAt >= 0):
			return cmp.Or(err, errors.New("the output is right but never falls quiet"))
		case err == nil:
			passedAt, pause = seen, quiet
		default:
			passedAt = -1
		}
		select {
		case <-ctx.Done():
			return errors.Join(ctx.Err(), err)
		case <-time.After(pause):
		}
	}
}

type checker struct {
	Target
	w               *Workload
	want            map[string][]byte
	scores, letters *reader
	histories       histories
	digested        int
	beyondRepair    bool
}

func (w *Workload) newChecker(target Target) (c *checker, err error) {
	c = &checker{Target: target, w: w, want: w.Recount(cmp.Or(target.Rules, FirstRules)), histories: histories{}}
	if len(c.want) == 0 {
		return nil, errors.New("nothing was sent, so there is nothing to check")
	}
	if c.scores, err = newReader(target.Brokers, w.Outputs()...); err != nil {
		return nil, err
	}
	if c.letters, err = newReader(target.Brokers, w.Topic(DeadLetters)); err != nil {
		c.scores.client.Close()
		return nil, err
	}
	return c, nil
}

func (c *checker) inspect(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	lag, err := Lag(ctx, c.scores.client, c.w.Group(), c.w.Inputs()...)
	if err = errors.Join(err, c.scores.catchUp(ctx), c.letters.catchUp(ctx)); err != nil {
		return err
	}
	if err := c.digest(); err != nil {
		c.beyondRepair = true
		return err
	}
	if lag > 0 {
		return fmt.Errorf("the lag of group %s is %d", c.w.Group(), lag)
	}
	c.w.mu.Lock()
	bad := c.w.bad
	c.w.mu.Unlock()
	if err := cmp.Or(c.checkRecords(), checkDeadLetters(bad, c.letters.records, c.Shared)); err != nil {
		return err
	}
	return c.checkHTTP(ctx)
}

func (c *checker) digest() error {
	for _, r := range c.scores.records[c.digested:] {
		c.digested++
		if c.want[string(r.Key)] != nil {
			if topic := c.w.Topic(topicOf(string(r.Key))); r.Topic != topic {
				return fmt.Errorf("%q has a score at %s, which belongs in %s", r.Key, place(r), topic)
			}
			if err := c.histories.add(r, c.Marks); err != nil {
				return err
			}
		} else if !c.Shared {
			return fmt.Errorf("%q has a score at %s, but no accepted event names it", r.Key, place(r))
		}
	}
	return nil
}

func topicOf(key string) string {
	if strings.HasPrefix(key, "target/") || strings.HasPrefix(key, "rollup/") {
		return TargetScores
	}
	return Scores
}

func (c *checker) checkRecords() error {
	versions := map[string]bool{}
	for _, key := range slices.Sorted(maps.Keys(c.want)) {
		h := c.histories[key]
		if h == nil {
			return fmt.Errorf("%q has no score on the topic", key)
		}
		if err := Compare(c.want[key], h.last.data); err != nil {
			return fmt.Errorf("the last record of %q, at %s: %w", key, place(h.last.record), err)
		}
		if err := Compare(c.want[key], h.highest.data); err != nil {
			return fmt.Errorf("the highest revision of %q, at %s: %w", key, place(h.highest.record), err)
		}
		if c.Whole && h.last.incomplete {
			return fmt.Errorf("the last record of %q, at %s, calls itself incomplete", key, place(h.last.record))
		}
		versions[h.last.rulesVersion], versions[h.highest.rulesVersion] = true, true
	}
	if len(versions) > 1 {
		return fmt.Errorf("the current scores name several rules: %q", slices.Sorted(maps.Keys(versions)))
	}
	return nil
}

func (c *checker) checkHTTP(ctx context.Context) error {
	for _, root := range c.URLs {
		for key, want := range c.want {
			address := root + ScorePath(key)
			got, err := get(ctx, address)
			if err == nil {
				err = Compare(want, got)
			}
			if err != nil {
				return fmt.Errorf("GET %s: %w", address, err)
			}
		}
	}
	return nil
}

// ScorePath returns the route that gives a key's score.
func ScorePath(key string) string {
	kind, id, _ := strings.Cut(key, "/")
	return "/v1/" + kind + "s/" + url.PathEscape(id) + "/score"
}

func get(ctx context.Context, address string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", response.Status, body)
	}
	return body, err
}
