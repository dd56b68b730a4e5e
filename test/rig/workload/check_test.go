package workload

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/scorestream/scorestream/test/rig/must"
)

// forgery is the output of a faultless service, for each case to spoil in one way.
type forgery struct {
	past, current map[string][]byte
	scores        []*kgo.Record // published after the mark
	letters       []*kgo.Record
	answers       map[string][]byte
	commits       kadm.Offsets
	mark          *Mark
}

func scoreRecord(key string, data []byte, revision int) *kgo.Record {
	return &kgo.Record{Topic: topicOf(key), Key: []byte(key), Value: fmt.Appendf(nil,
		`{"type":"score-updated","subject":%q,"data":{"revision":%d,%s}`, key, revision, data[1:])}
}

func scoreRecords(scores map[string][]byte, revision int) (records []*kgo.Record) {
	for key, data := range scores {
		records = append(records, scoreRecord(key, data, revision))
	}
	return records
}

func (f *forgery) first(key string, data []byte, revision int) {
	f.scores = slices.Insert(f.scores, 0, scoreRecord(key, data, revision))
}

func (f *forgery) last(key string, data []byte, revision int) {
	f.scores = append(f.scores, scoreRecord(key, data, revision))
}

func TestCheckTellsEachFault(t *testing.T) {
	const scan, change, target, rollup = "scan/scan-0", "change/change-0", "target/prod/pay/t0", "rollup/prod/"
	// The mark saw revision 10, and the final scores have revision 20.
	cases := map[string]struct {
		spoil func(*forgery)
		want  string
	}{
		"nothing wrong":          {func(*forgery) {}, ""},
		"late score when busy":   {func(f *forgery) { f.mark.Busy = true; f.first(scan, f.past[scan], 5) }, ""},
		"repeated dead letter":   {func(f *forgery) { f.letters = append(f.letters, new(*f.letters[0])) }, ""},
		"stale last record":      {func(f *forgery) { f.mark = &Mark{}; f.last(scan, f.past[scan], 5) }, "the last record"},
		"wrong top revision":     {func(f *forgery) { f.mark = &Mark{}; f.first(scan, f.past[scan], 30) }, "the highest revision"},
		"two bodies":             {func(f *forgery) { f.last(scan, f.past[scan], 20) }, "two bodies"},
		"past scan":              {func(f *forgery) { f.first(scan, f.past[scan], 5) }, "past score"},
		"past change as news":    {func(f *forgery) { f.mark.Busy = true; f.first(change, f.past[change], 15) }, "past score"},
		"past target":            {func(f *forgery) { f.first(target, f.past[target], 5) }, "past score"},
		"stale roll-up":          {func(f *forgery) { f.mark = &Mark{}; f.last(rollup, f.past[rollup], 5) }, "the last record"},
		"target among the scans": {func(f *forgery) { f.first(target, f.current[target], 20); f.scores[0].Topic = Scores }, "belongs in"},
		"needless flag":          {func(f *forgery) { f.last(scan, append([]byte(`{"incomplete":true,`), f.current[scan][1:]...), 21) }, "incomplete"},
		"score from nowhere":     {func(f *forgery) { f.last("scan/aborted", f.current[scan], 20) }, "no accepted event"},
		"stale HTTP answer":      {func(f *forgery) { f.answers[change] = f.past[change] }, "GET"},
		"lost dead letter":       {func(f *forgery) { f.letters = f.letters[1:] }, "has no dead letter"},
		"dropped header":         {func(f *forgery) { f.letters[0].Headers = f.letters[0].Headers[1:] }, "was changed"},
		"lag":                    {func(f *forgery) { delete(f.commits, Reviews) }, "the lag"},
		"good record rejected": {func(f *forgery) {
			f.letters = append(f.letters, deadLetter(&kgo.Record{Topic: Reviews, Offset: 9999}))
		}, "no bad record"},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			err := checkForgery(t, c.spoil)
			if c.want == "" {
				must.Succeed(t, err)
			} else if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want an error with %q", err, c.want)
			}
		})
	}
}

func deadLetter(r *kgo.Record) *kgo.Record {
	return &kgo.Record{Topic: DeadLetters, Key: r.Key, Value: r.Value, Headers: append(slices.Clone(r.Headers),
		header(errorHeader+"reason", "bad"), header(errorHeader+"topic", r.Topic),
		header(errorHeader+"partition", fmt.Sprint(r.Partition)), header(errorHeader+"offset", fmt.Sprint(r.Offset)))}
}

func checkForgery(t *testing.T, spoil func(*forgery)) error {
	ctx := t.Context()
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(2, append([]string{Scores, TargetScores, DeadLetters}, inputs...)...))
	must.Succeed(t, err)
	defer cluster.Close()
	brokers := cluster.ListenAddrs()
	client, err := NewClient(brokers)
	must.Succeed(t, err)
	defer client.Close()
	admin := kadm.NewClient(client)

	w, f := New(Options{Seed: 1, Scans: 3, Changes: 3, Targets: 3}), &forgery{}
	must.Succeed(t, w.Send(ctx, client, 60))
	f.past = w.Recount(FirstRules)
	must.Succeed(t, w.Send(ctx, client, 600))
	must.Succeed(t, client.ProduceSync(ctx, scoreRecords(w.Recount(FirstRules), 10)...).FirstErr())
	f.mark, err = w.Mark(ctx, brokers)
	must.Succeed(t, err)
	must.Succeed(t, w.Send(ctx, client, 100))

	f.current = w.Recount(FirstRules)
	f.scores, f.answers = scoreRecords(f.current, 20), maps.Clone(f.current)
	for _, r := range w.bad {
		f.letters = append(f.letters, deadLetter(r))
	}
	ends, err := admin.ListEndOffsets(ctx, inputs...)
	must.Succeed(t, err)
	f.commits = ends.Offsets()

	spoil(f)
	must.Succeed(t, client.ProduceSync(ctx, slices.Concat(f.scores, f.letters)...).FirstErr())
	must.Succeed(t, admin.CommitAllOffsets(ctx, w.Group(), f.commits))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for key, answer := range f.answers {
			if ScorePath(key) == r.URL.EscapedPath() {
				_, _ = w.Write(answer)
			}
		}
	}))
	defer server.Close()
	return w.Check(ctx, Target{Brokers: brokers, URLs: []string{server.URL}, Marks: []*Mark{f.mark}, Whole: true, Patience: time.Nanosecond})
}
