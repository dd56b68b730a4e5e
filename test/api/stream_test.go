package api

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

// stream is an open connection that reads only when asked.
type stream struct {
	t     *testing.T
	lines *bufio.Scanner
	body  io.Closer
}

func (c *client) stream(query string) *stream {
	c.t.Helper()
	response, err := (&http.Client{Timeout: 2 * patience}).Do(c.request(http.MethodGet, "/v1/stream"+query, nil))
	must.Succeed(c.t, err)
	c.t.Cleanup(func() { _ = response.Body.Close() })
	if err := doc.check(response, nil, nil); err != nil || response.StatusCode != http.StatusOK {
		c.t.Fatalf("the stream answers %d: %v", response.StatusCode, err)
	}
	return &stream{c.t, bufio.NewScanner(response.Body), response.Body}
}

// next returns an event, or an empty name once the stream has ended.
func (s *stream) next() (name, data string) {
	for s.lines.Scan() {
		switch field, value, _ := strings.Cut(s.lines.Text(), ": "); field {
		case "event":
			name = value
		case "data":
			return name, value
		}
	}
	return "", ""
}

func (s *stream) score(schema string) (score object) {
	s.t.Helper()
	name, data := s.next()
	if name != "score" {
		s.t.Fatalf("got the event %q, want a score: %v", name, s.lines.Err())
	}
	must.Succeed(s.t, doc.validate([]byte(data), "components", "schemas", schema))
	must.Succeed(s.t, json.Unmarshal([]byte(data), &score))
	return score
}

func TestEveryInstanceStreamsEveryScoreAndEndsItsStreamsOnStopping(t *testing.T) {
	t.Parallel()
	d := newDeployment()
	first, second := d.start(t), d.start(t)
	streams := []*stream{first.stream("?kind=scan"), second.stream("?kind=scan")}
	const awkward, n = "x\n\nevent: deleted\r\ndata: <y>", 20
	one := second.stream("?kind=change&id=7")
	first.send(change("6", object{}, nil), change("7", object{}, nil), rows(awkward, 1))
	for i := range n - 1 {
		first.send(rows(fmt.Sprint(i), 1))
	}
	for _, s := range streams {
		for seen := map[any]bool{}; len(seen) < n; {
			score := s.score("ComplianceScore")
			seen[score["scan_id"]] = true
		}
	}
	if score := one.score("RiskScore"); score["change_id"] != "7" {
		t.Errorf("a stream of one change gives %v", score)
	}
	if result, err := second.service.Stop(); err != nil || result.Status != 0 {
		t.Fatalf("%v\n%s", err, result)
	}
	for name := "score"; name != ""; {
		name, _ = one.next()
	}
	must.Succeed(t, one.lines.Err())
}

func TestRouteStreamAndTopicGiveTheSameBytes(t *testing.T) {
	c := commonClient(t)
	const id = "same <bytes> &\u2028é"
	s := c.stream("")
	c.send(rows(id, 5))
	served := string(c.await(scanPath(id)+"/score", `{}`).body)
	for name, data := s.next(); data != served; name, data = s.next() {
		if name == "" {
			t.Fatalf("the stream never gave %s", served)
		}
	}
	topic, err := kgo.NewClient(kgo.SeedBrokers(broker.Brokers...), kgo.ConsumeTopics("common.score-updated"))
	must.Succeed(t, err)
	defer topic.Close()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for {
		fetches := topic.PollFetches(ctx)
		must.Succeed(t, fetches.Err())
		for record := range fetches.RecordsAll() {
			if data, _, _ := schemas.DecodeScore(record.Value); string(record.Key) == "scan/"+id {
				if string(data) != served {
					t.Errorf("the topic has %s, and the route gives %s", data, served)
				}
				return
			}
		}
	}
}

func TestReaderThatStopsReadingHoldsUpNobody(t *testing.T) {
	t.Parallel()
	c := newDeployment().start(t)
	slow, quick := c.stream(""), c.stream("")
	// Each score echoes 7 KB, so together they are beyond what sockets and the service will buffer.
	long := strings.Repeat("\x01", 256)
	fields := object{"impact": long, "priority": long, "change_type": long, "planned_start_date": long, "backout_plan": long}
	const batches, size = 16, 200
	for batch := range batches {
		events := make([]object, size)
		for i := range events {
			events[i] = change(fmt.Sprint(batch, "-", i), fields, nil)
		}
		c.send(events...)
		for seen := map[string]bool{}; len(seen) < size; {
			name, data := quick.next()
			if name != "score" {
				t.Fatalf("in batch %d, the quick reader got the event %q", batch, name)
			}
			if head, _, _ := strings.Cut(data, "risk_score"); strings.Contains(head, fmt.Sprintf(`"change_id":"%d-`, batch)) {
				seen[head] = true
			}
		}
	}
	c.await("/v1/status", `{"lag": 0}`)
	got := 0
	name, _ := slow.next()
	for ; name == "score" && got < batches*size-1; name, _ = slow.next() {
		got++
	}
	// On a slow machine it may have stalled for so long that it was cut off with no word.
	if cutOff := slow.lines.Err() != nil; name != "overflow" && !cutOff {
		t.Errorf("after %d scores the slow reader got the event %q, and is not told that it missed some", got, name)
	}
}

func TestStreamsAreLimitedInNumber(t *testing.T) {
	t.Parallel()
	c := newDeployment().start(t)
	var last *stream
	for range 256 {
		last = c.stream("")
	}
	c.get("/v1/stream").expect(503, `{"code": "too_many_streams"}`)
	must.Succeed(t, last.body.Close())
	eventually(t, func() error {
		response, err := http.DefaultClient.Do(c.request(http.MethodHead, "/v1/stream", nil))
		must.Succeed(t, err)
		must.Succeed(t, response.Body.Close())
		if response.StatusCode != http.StatusOK {
			return fmt.Errorf("a closed stream's place is not free: %d", response.StatusCode)
		}
		return nil
	})
}
