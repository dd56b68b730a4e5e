package nightly

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/scorestream/scorestream/schemas"
)

// Score holds the members of a target's or a roll-up's score that a recount gives.
type Score struct {
	Score          *schemas.Points      `json:"compliance_score"`
	Rows           *int64               `json:"total_rows_scanned"`
	Weighted       float64              `json:"weighted_violations"`
	Summary        map[string]int64     `json:"violation_summary"`
	Band           string               `json:"score_status"`
	FalsePositives int64                `json:"false_positives"`
	RiskAccepted   int64                `json:"risk_accepted"`
	Resolved       int64                `json:"resolved"`
	New            int64                `json:"new_violations"`
	LastScan       string               `json:"last_scan_id"`
	Targets        schemas.BandCounts   `json:"targets"`
	Worst          *schemas.WorstTarget `json:"worst"`
}

func (s Score) String() string {
	text, _ := json.Marshal(s) // It holds nothing that JSON cannot.
	return string(text)
}

// Parse reads a published score. One that cannot be read equals no recount.
func Parse(data []byte) (s Score) {
	if json.Unmarshal(data, &s) != nil {
		return Score{}
	}
	return s
}

// weights are those of the default rules. A float holds their sums exactly.
var weights = map[string]float64{"critical": 1, "high": 0.75, "medium": 0.5}

func newScore() *Score {
	return &Score{Summary: map[string]int64{"critical": 0, "high": 0, "medium": 0}}
}

// Recount returns the scores under the default rules.
func Recount(records []Record) map[schemas.Key]*Score {
	byTarget, scores := map[string][]Record{}, map[schemas.Key]*Score{}
	for _, r := range records {
		byTarget[r.TargetID] = append(byTarget[r.TargetID], r)
	}
	for _, id := range slices.Sorted(maps.Keys(byTarget)) {
		member, rollups := recountTarget(byTarget[id]), []string{"/"}
		scores[schemas.Key{Kind: schemas.Target, ID: id}] = member
		for i, c := range id {
			if c == '/' && len(rollups) <= 8 {
				rollups = append(rollups, id[:i+1])
			}
		}
		for _, rollup := range rollups {
			key := schemas.Key{Kind: schemas.Rollup, ID: rollup}
			if scores[key] == nil {
				scores[key] = newScore()
			}
			scores[key].addMember(id, member)
		}
	}
	return scores
}

func (s *Score) addMember(id string, member *Score) {
	for severity, n := range member.Summary {
		s.Summary[severity] += n
	}
	*map[string]*int64{"critical": &s.Targets.Critical, "warning": &s.Targets.Warning, "good": &s.Targets.Good, "unscored": &s.Targets.Unscored}[member.Band]++
	if member.Score != nil {
		if s.Rows == nil {
			s.Rows = new(int64)
		}
		*s.Rows += *member.Rows
		s.Weighted += min(member.Weighted, float64(*member.Rows))
		if s.Worst == nil || *member.Score < s.Worst.Score {
			s.Worst = &schemas.WorstTarget{TargetID: id, Score: *member.Score}
		}
	}
	s.grade()
}

func (s *Score) grade() {
	if s.Band = "unscored"; s.Rows == nil {
		return
	}
	points := int64(100_00)
	if quarters := 4 * *s.Rows; quarters > 0 {
		points = (2*100_00*max(0, quarters-int64(4*s.Weighted)) + quarters) / (2 * quarters)
	}
	if s.Score, s.Band = new(schemas.Points(points)), "good"; points < 50_00 {
		s.Band = "critical"
	} else if points < 80_00 {
		s.Band = "warning"
	}
}

// keepLatest holds the record of each id that comes last in some order.
func keepLatest(latest map[string]Record, id string, r Record, order func(Record) []int64) {
	if held, ok := latest[id]; !ok || slices.Compare(order(r), order(held)) > 0 {
		latest[id] = r
	}
}

func keepEarliest(earliest map[string]int64, id string, time int64) {
	if held, ok := earliest[id]; !ok || time < held {
		earliest[id] = time
	}
}

func recountTarget(records []Record) *Score {
	inTarget := func(r Record) []int64 { return []int64{r.Time, r.Version, r.Offset} }
	inScan := func(r Record) []int64 { return []int64{r.Version, r.Time, r.Offset} }
	detections, reviews, completions := map[string]Record{}, map[string]Record{}, map[string]Record{}
	s, began, first := newScore(), map[string]int64{}, map[string]int64{}
	for _, r := range records {
		if r.HasRows && (s.Rows == nil || r.Rows > *s.Rows) {
			s.Rows = new(r.Rows)
		}
		if r.Type == schemas.ReviewStatusChanged {
			keepLatest(reviews, r.ViolationID, r, inTarget)
			continue
		}
		if keepEarliest(began, r.ID, r.Time); r.Type == schemas.ViolationDetected {
			keepLatest(detections, r.ViolationID, r, inTarget)
			keepEarliest(first, r.ViolationID, r.Time)
		} else if r.Completed {
			keepLatest(completions, r.ID, r, inScan)
		}
	}
	whole := map[string]Record{}
	for id, c := range completions {
		var held int64
		for _, d := range detections {
			if d.Time >= began[id] {
				held++
			}
		}
		if !c.Partial && c.Rows > 0 && held >= c.TotalViolations {
			keepLatest(whole, "last", c, func(r Record) []int64 { return []int64{began[r.ID], r.Time, r.Offset} })
		}
	}
	if last, ok := whole["last"]; ok {
		s.LastScan, s.Rows = last.ID, new(last.Rows)
	}
	// With no last scan, this is 0, before which there is no event.
	since := began[s.LastScan]
	for id, d := range detections {
		r, reviewed := reviews[id]
		if !reviewed {
			r = d
		}
		switch {
		case d.Time < since, d.Status == schemas.Resolved, r.Status == schemas.Resolved && r.Time >= d.Time:
			s.Resolved++
		case r.Status == schemas.FalsePositive:
			s.FalsePositives++
		case r.Status == schemas.RiskAccepted && (!r.HasUntil || r.Until > d.Time):
			s.RiskAccepted++
		default:
			s.Summary[d.Severity]++
			if s.Weighted += weights[d.Severity]; first[id] >= since {
				s.New++
			}
		}
	}
	s.grade()
	return s
}
