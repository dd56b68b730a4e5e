package workload

import (
	"fmt"
	"math"
	"time"
)

// targetName gives roll-ups of several depths, one with a name that is awkward for hash tags and paths.
func targetName(n int) string {
	return []string{"prod/pay/", "prod/", "}{ü x/", "", "prod/pay/eu/"}[n%5] + fmt.Sprint("t", n)
}

// nightly makes an event of one of a target's scans. Those follow each other in time, and overlap in the stream.
// The first target is large. The others are small enough for a scan to find most of their violations again.
func (g *generator) nightly(e *event) {
	n, findings := g.random.IntN(g.targets), 10
	if g.chance(20) {
		n = 0
	}
	if n == 0 {
		findings = 400
	}
	// Scans grow longer, so that a long stream does not have ever more of them.
	night := int(math.Sqrt(float64(e.at) / 400))
	e.target, e.id = targetName(n), fmt.Sprintf("t%d#%d", n, night)
	rows := new(int64(findings/2*(n%3) + 2 + g.random.IntN(8)))
	switch roll := g.random.IntN(100); {
	case roll < 65:
		e.kind, e.violation, e.wordy = Violations, name("v", g.random.IntN(findings)), n == 0
		g.describe(e)
		if g.sent[e.id] == nil {
			g.sent[e.id] = map[string]bool{}
		}
		if g.sent[e.id][e.violation] = true; g.chance(10) {
			e.rows = rows
		}
	case roll < 85:
		e.kind, e.violation = Reviews, name("v", g.random.IntN(findings))
		if g.judge(e); g.chance(50) {
			e.id = ""
		}
	default:
		e.kind, e.rows, e.status = ScanUpdates, rows, pick(g, "running", "completed", "completed", "completed")
		// Some completions overtake their last detections, and some wait for ever.
		e.total, e.partial = pick[int64](g, 0, 1, 1)*int64(len(g.sent[e.id])+g.random.IntN(3)), g.chance(10)
		if g.chance(5) {
			e.rows = new(int64(0))
		}
	}
}

// triage gives some events a status that ends a violation, or suspends it.
func (g *generator) triage(e *event, percent int) {
	if g.targets == 0 || !g.chance(percent) {
		return
	}
	if e.status = pick(g, "resolved", "risk_accepted", "risk_accepted"); e.status == "resolved" {
		return
	}
	midnight := g.epoch.Truncate(day).Sub(g.epoch)
	e.until = pick(g, nil, new(e.at), new(e.at-4000+g.random.Int64N(8000)), new(midnight.Milliseconds()), new((midnight + 2*day).Milliseconds()))
}

const day = 24 * time.Hour
