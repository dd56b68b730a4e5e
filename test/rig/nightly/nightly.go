// Package nightly makes seeded streams of repeated scans, and recounts their targets and roll-ups in the plainest
// way, from all events at once. It uses none of the product's merging or scoring.
package nightly

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/scorestream/scorestream/schemas"
)

// Record is an event and its place in the log.
type Record struct {
	schemas.Event
	Offset int64
}

// Stream returns n events of some targets, about so many violations of each. Times often tie, scans overlap,
// and completions may be missing, partial, repeated or short of their violations.
func Stream(random *rand.Rand, n, violations int, targets ...string) []Record {
	records := make([]Record, n)
	for i := range records {
		night, target := random.IntN(5), targets[random.IntN(len(targets))]
		e := schemas.Event{TargetID: target, ID: fmt.Sprint(target, "#", night), Time: int64(3*night + random.IntN(5)), Version: int64(random.IntN(2))}
		// A long stream has no more completions than a short one, or the last night would always be whole.
		if random.IntN(n) < 6*len(targets) {
			e.Type, e.HasRows, e.Rows = schemas.ScanUpdated, true, int64(random.IntN(4)*violations/2)
			if e.Completed = random.IntN(5) > 0; e.Completed {
				e.Partial, e.TotalViolations = random.IntN(6) == 0, int64(random.IntN(violations))
			}
			records[i] = Record{e, int64(i)}
			continue
		}
		e.Type, e.ViolationID = schemas.ReviewStatusChanged, fmt.Sprint("finding-", random.IntN(violations))
		if random.IntN(4) > 0 {
			e.Type, e.Severity = schemas.ViolationDetected, []string{"critical", "high", "medium", "low"}[random.IntN(4)]
			e.Title = fmt.Sprintf("%0*d", random.IntN(100), i)
			if e.HasRows = random.IntN(n) < len(targets); e.HasRows {
				e.Rows = int64(random.IntN(2 * violations))
			}
		} else if random.IntN(2) == 0 {
			e.ID = ""
		}
		if e.Type == schemas.ReviewStatusChanged || random.IntN(4) == 0 {
			e.Status = schemas.Status(random.IntN(int(schemas.RiskAccepted) + 1))
		}
		if e.HasUntil = e.Status == schemas.RiskAccepted && random.IntN(3) > 0; e.HasUntil {
			e.Until = int64(random.IntN(17))
		}
		records[i] = Record{e, int64(i)}
	}
	return records
}

// Redeliver returns the records in any order, with a third of them again.
func Redeliver(random *rand.Rand, records []Record) []Record {
	all := slices.Clone(records)
	for range len(records) / 3 {
		all = append(all, records[random.IntN(len(records))])
	}
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}
