package demo

import (
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

const (
	// Nights start short, so that there is a history to look at soon, and grow to this many beats.
	longestNight           = 50
	regressionNight, cycle = 3, 10
	regressionSize         = 8
)

// target is something that is scanned every night.
type target struct {
	id string
	*scanner
	// usual is the number of findings that fixes and new work keep it near.
	rows, usual int
	// regresses says that a bad release adds critical findings now and then.
	regresses bool

	nights   int
	findings []finding
	reviews  int
}

type finding struct {
	check
	location string
	reviewed bool
}

func (f *finding) id() string {
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(f.rule+f.location)))
}

// night tells of a day's fixes and new findings, the scan that shows them, and perhaps a review.
func (t *target) night(run string) []step {
	t.work()
	scan := fmt.Sprintf("%s-%s-%d", strings.ReplaceAll(t.id, "/", "-"), run, t.nights)
	event := func(kind schemas.Type, data object) step {
		data["scan_id"], data["target_id"] = scan, t.id
		return step{kind, data}
	}
	var story []step
	for _, f := range t.findings {
		story = append(story, event(schemas.ViolationDetected, object{
			"violation_id": f.id(), "severity": f.severity, "rule_id": f.rule, "title": f.title, "location": f.location,
		}))
	}
	story = append(story, step{}, event(schemas.ScanUpdated, object{"status": "completed", "total_rows_scanned": t.rows, "total_violations": len(t.findings)}))
	length := min(longestNight, 2+3*t.nights)
	story = append(story, pause(length/2+rand.N(length/2))...)
	if review := t.review(); review != nil {
		story = append(story, event(schemas.ReviewStatusChanged, review))
	}
	return append(story, pause(length/2+rand.N(length/2))...)
}

func (t *target) work() {
	switch t.nights++; {
	case t.nights == 1:
		t.introduce(t.usual, "")
	case t.regresses && t.nights%cycle == regressionNight:
		t.introduce(regressionSize, "critical")
	default:
		for range rand.N(2) + min(1, max(0, len(t.findings)-t.usual)) + max(0, len(t.findings)-t.usual)/6 {
			// Reviewed findings stay for longer, to show that their reviews last.
			if i := rand.N(max(1, len(t.findings))); i < len(t.findings) && (!t.findings[i].reviewed || rand.N(4) == 0) {
				t.findings = slices.Delete(t.findings, i, i+1)
			}
		}
		t.introduce(rand.N(2)+max(0, t.usual-len(t.findings))/2, "")
	}
}

// introduce adds up to n findings that the target does not have, of one severity if that is given.
func (t *target) introduce(n int, severity string) {
	for _, i := range rand.Perm(len(t.checks) * len(t.locations)) {
		f := finding{check: t.checks[i%len(t.checks)], location: t.locations[i/len(t.checks)]}
		known := slices.ContainsFunc(t.findings, func(g finding) bool { return g.id() == f.id() })
		if n > 0 && !known && (severity == "" || f.severity == severity) {
			t.findings, n = append(t.findings, f), n-1
		}
	}
}

var verdicts = []object{
	{"status": schemas.RiskAccepted.String(), "note": "Goes away with next quarter's migration"},
	{"status": schemas.Approved.String(), "note": "Reproduced, and planned for this sprint"},
	{"status": schemas.FalsePositive.String(), "note": "Only used by tests, with made-up data"},
	{"status": schemas.Disputed.String(), "note": "The gateway may already prevent this"},
}

// review returns the next verdict, on the oldest finding that has none, while most are still to be reviewed.
func (t *target) review() object {
	i := slices.IndexFunc(t.findings, func(f finding) bool { return !f.reviewed })
	if i < 0 || i >= t.usual/2 {
		return nil
	}
	team, _, _ := strings.Cut(t.id, "/")
	review := maps.Clone(verdicts[t.reviews%len(verdicts)])
	review["violation_id"], review["reviewer"] = t.findings[i].id(), team+"-security"
	if review["status"] == schemas.RiskAccepted.String() {
		review["until"] = time.Now().AddDate(0, 3, 0).Format(time.DateOnly)
	}
	t.findings[i].reviewed, t.reviews = true, t.reviews+1
	return review
}
