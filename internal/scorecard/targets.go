package scorecard

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

type target struct {
	targets.Target
	violations map[string]*targets.Violation
	scans      map[string]*targets.Scan
}

func (t *target) merge(e *schemas.Event, at scoring.Origin) {
	var v *targets.Violation
	if e.Type != schemas.ScanUpdated {
		v = entry(&t.violations, e.ViolationID)
	}
	if t.Merge(v, e, at); e.Type != schemas.ReviewStatusChanged {
		news := targets.ScanOf(e, at)
		news.ID = strings.Clone(news.ID)
		t.MergeScan(entry(&t.scans, e.ID), &news)
	}
}

func (t *target) recount() {
	var scans []targets.Scan
	var detections []int64
	for _, s := range t.scans {
		scans = append(scans, *s)
	}
	for _, v := range t.violations {
		if v.Detected {
			detections = append(detections, v.Detection.Time)
		}
	}
	t.Recount(scans, detections)
	for _, v := range t.violations {
		t.Count(v, +1)
	}
}

// holds reports whether the target has had a detection of a violation since one of its scans began.
func (t *target) holds(scanID, violationID string) bool {
	v := t.violations[violationID]
	return v != nil && v.Detected && v.Detection.Time >= t.scans[scanID].Began
}

// inTarget reports whether one of the scan's violations has reached a target.
func (s *scan) inTarget(scanID, violationID string) bool {
	return slices.ContainsFunc(s.targets, func(t *target) bool { return t.holds(scanID, violationID) })
}

// bypass is a scan that names a target, and counts violations that do not.
type bypass struct {
	scanID     string
	violations []string
}

// bypasses looks at the last scan, and at those that began since. The gates pass over all of them,
// so a violation that reached no target would be judged nowhere.
func (t *Tally) bypasses(of *target) (found []bypass) {
	for _, scanID := range slices.Sorted(maps.Keys(of.scans)) {
		if of.Last.ID != "" && of.scans[scanID].Began < of.Last.Began {
			continue
		}
		b, s := bypass{scanID: scanID}, t.scans[scanID]
		for id, v := range s.violations {
			if v.Counted() && !of.holds(scanID, id) && (scanID == of.Last.ID || !s.inTarget(scanID, id)) {
				b.violations = append(b.violations, strconv.Quote(id))
			}
		}
		if slices.Sort(b.violations); len(b.violations) > 0 {
			found = append(found, b)
		}
	}
	return found
}

func (t *Tally) scoreTargets(rules *scoring.Rules, card *Card) {
	sums, worst := map[string]targets.Sums{}, map[string]*schemas.WorstTarget{}
	for _, id := range slices.Sorted(maps.Keys(t.targets)) {
		target := t.targets[id]
		target.recount()
		score := target.Score(rules, id)
		card.Targets = append(card.Targets, score)
		card.judged = append(card.judged, t.judgeTarget(rules, id, target))
		card.addTargetViolations(id, target, t.ListViolations)
		contribution := target.Contribution(rules, &score)
		for _, rollup := range targets.Rollups(id) {
			if sums[rollup] == nil {
				sums[rollup] = targets.Sums{}
			}
			sums[rollup].Add(contribution, 1)
			if score.Score != nil && (worst[rollup] == nil || *score.Score < worst[rollup].Score) {
				worst[rollup] = &schemas.WorstTarget{TargetID: id, Score: *score.Score}
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(sums)) {
		card.Rollups = append(card.Rollups, sums[id].Score(rules, id, worst[id]))
	}
}

func (t *Tally) judgeTarget(rules *scoring.Rules, id string, of *target) judged {
	j := judged{
		kind: schemas.Target, ComplianceScore: rules.Compliance(id, new(of.AsScan())),
		newViolations: map[string]int64{}, bypasses: t.bypasses(of), scans: len(of.scans),
	}
	for _, v := range of.violations {
		if of.IsNew(v) {
			j.newViolations[v.Severity]++
		}
	}
	var latest *targets.Scan
	for _, scanID := range slices.Sorted(maps.Keys(of.scans)) {
		if s := of.scans[scanID]; latest == nil || s.Began > latest.Began {
			latest = s
		}
	}
	if latest != nil && len(of.scans) > 1 && (of.Last.ID == "" || latest.Began > of.Last.Began) {
		j.unfinished = whyNotWhole(latest)
	}
	return j
}

func whyNotWhole(s *targets.Scan) string {
	switch {
	case !s.Completed:
		return "has no completed scan update that names the target"
	case s.Partial:
		return "is partial"
	case s.Rows == 0:
		return "has zero rows"
	}
	return "sent fewer violations than its total_violations"
}

func (c *Card) targetTable() *terminal.Table {
	table := terminal.NewTable("TARGET", "SCORE", "BAND", "ROWS", "CRITICAL", "HIGH", "MEDIUM", "OTHER", "NEW", "RESOLVED", "ACCEPTED", "FALSE POS.", "LAST SCAN")
	for i := range c.Targets {
		s := &c.Targets[i]
		table.Add(slices.Concat([]string{s.TargetID}, complianceCells(s.Score, s.Band, s.Rows, s.ViolationSummary, s.OtherViolations),
			[]string{count(s.NewViolations), count(s.Resolved), count(s.RiskAccepted), count(s.FalsePositives), terminal.OrNone(s.LastScanID)})...)
	}
	return table
}

func (c *Card) rollupTable() *terminal.Table {
	table := terminal.NewTable("ROLL-UP", "SCORE", "BAND", "ROWS", "CRITICAL", "HIGH", "MEDIUM", "OTHER", "TARGETS", "UNSCORED", "WORST")
	for i := range c.Rollups {
		s, worst := &c.Rollups[i], terminal.None
		if s.Worst != nil {
			worst = s.Worst.TargetID + " (" + terminal.Hundredths(&s.Worst.Score) + ")"
		}
		table.Add(slices.Concat([]string{s.RollupID}, complianceCells(s.Score, s.Band, s.Rows, s.ViolationSummary, s.OtherViolations),
			[]string{count(s.Targets.Critical + s.Targets.Warning + s.Targets.Good + s.Targets.Unscored), count(s.Targets.Unscored), worst})...)
	}
	return table
}
