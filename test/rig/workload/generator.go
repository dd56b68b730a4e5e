package workload

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// event is what a good record means. Empty strings and nil are absent.
type event struct {
	kind, id  string
	violation string
	severity  string
	rule      string
	status    string
	rows      *int64
	fields    map[string]any
	survey    map[string]any
	version   int64
	target    string
	// until is a time, as at is. total and partial are a completion's, and a total of 0 is absent.
	until   *int64
	total   int64
	partial bool
	// wordy says that the event has texts of nearly the greatest length, which change no score.
	wordy bool
	// at is in milliseconds after the epoch, all that a plain record's timestamp can carry.
	// No two events share it, so the latest never depends on where a record lands.
	at int64
}

// rank orders events as the service must: by version, then by time.
func (e *event) rank() int64 { return e.version*1e10 + e.at }

type generator struct {
	random     *rand.Rand
	epoch      time.Time
	violations []int // how many each scan has had
	changes    int
	history    []*event
	taken      map[int64]bool
	records    int
	targets    int
	large      bool
	sent       map[string]map[string]bool // the violations of each scan of a target
}

func pick[T any](g *generator, choices ...T) T { return choices[g.random.IntN(len(choices))] }

func (g *generator) chance(percent int) bool { return g.random.IntN(100) < percent }

func (g *generator) next() (*event, *kgo.Record) {
	g.records++
	if g.chance(2) {
		return nil, g.badRecord()
	}
	if len(g.history) > 0 && g.chance(8) {
		e := pick(g, g.history...)
		return e, g.record(e)
	}
	e := &event{at: g.moment(), version: pick[int64](g, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2)}
	switch roll := g.random.IntN(100); {
	case g.targets > 0 && g.chance(25):
		g.nightly(e)
	case roll < 62:
		g.detection(e)
	case roll < 82:
		g.review(e)
	case roll < 86:
		g.scanUpdate(e)
	default:
		g.changeUpdate(e)
	}
	g.history = append(g.history, e)
	return e, g.record(e)
}

// moment moves on with the stream, but is out of order over about a thousand events.
func (g *generator) moment() int64 {
	at := int64(4*len(g.history) + g.random.IntN(4000))
	for g.taken[at] {
		at++
	}
	g.taken[at] = true
	return at
}

// name makes every fourth id awkward for hash tags and paths, and every fourth a number.
func name(prefix string, n int) string {
	switch n % 4 {
	case 1:
		return fmt.Sprintf("}{%s/ü %d", prefix, n)
	case 2:
		return fmt.Sprint(n)
	default:
		return fmt.Sprintf("%s-%d", prefix, n)
	}
}

// scan picks a scan's number, and says whether it is one of the large ones.
func (g *generator) scan() (n int, large bool) {
	if g.large && g.chance(45) {
		return pick(g, 0, 0, 0, 0, 0, 0, 1, 2), true
	}
	return g.random.IntN(len(g.violations)), false
}

func (g *generator) detection(e *event) {
	n, large := g.scan()
	violation := g.violations[n]
	if violation > 0 && g.chance(15) {
		violation = g.random.IntN(violation)
	} else {
		g.violations[n]++
	}
	e.kind, e.id, e.violation, e.wordy = Violations, name("scan", n), name("v", violation), large
	if g.describe(e); g.chance(30) {
		e.rows = g.rows(n)
	}
}

func (g *generator) describe(e *event) {
	e.severity = pick(g, "critical", "high", "high", "medium", "medium", "low", "very_low")
	e.rule = pick(g, "", "encryption", "retention", "access")
	e.status = pick(g, "", "", "", "", "", "pending", "approved", "false_positive")
	g.triage(e, 8)
}

// review reaches a few violations ahead, so that some arrive early and some never find theirs.
func (g *generator) review(e *event) {
	n, _ := g.scan()
	e.kind, e.id, e.violation = Reviews, name("scan", n), name("v", g.random.IntN(g.violations[n]+4))
	g.judge(e)
}

func (g *generator) judge(e *event) {
	e.status = pick(g, "pending", "approved", "disputed", "false_positive", "false_positive")
	g.triage(e, 40)
}

func (g *generator) scanUpdate(e *event) {
	n := g.random.IntN(len(g.violations))
	e.kind, e.id, e.rows = ScanUpdates, name("scan", n), g.rows(n)
	e.status = pick(g, "", "running")
	if n%3 == 0 && g.chance(40) {
		e.status = "completed"
	}
}

// rows grows with the scan, which keeps its score off both ends of the scale.
func (g *generator) rows(scan int) *int64 {
	return new(int64(g.violations[scan]*(1+scan%5) + g.random.IntN(20)))
}

func (g *generator) changeUpdate(e *event) {
	e.kind, e.id = Changes, name("change", g.random.IntN(g.changes))
	parts := pick(g, "fields", "fields", "survey", "both")
	if parts != "survey" {
		e.fields = g.some(map[string]any{
			"environment": pick(g, "production", "production", "staging", "lab"),
			"impact":      pick(g, "high", "medium", "low"),
			"users":       g.random.Int64N(2000),
			"risk":        pick(g, "Low", "High"),
		}, "environment", "impact", "users", "risk")
		e.fields[rankField] = e.rank()
	}
	if parts != "fields" {
		e.survey = g.some(map[string]any{
			"tested":   pick(g, "fully", "partly", "never", ""),
			"rollback": pick(g, "automatic", "manual", ""),
		}, "tested", "rollback")
	}
}

// some drops a few entries. It takes their names because a map's order would undo the seed.
func (g *generator) some(values map[string]any, names ...string) map[string]any {
	for _, name := range names {
		if g.chance(10) {
			delete(values, name)
		}
	}
	return values
}
