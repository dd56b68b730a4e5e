package workload

import (
	"encoding/json"
	"math/big"
	"slices"
)

func whole(n int64) *big.Rat { return big.NewRat(n, 1) }

func exact(n json.Number) *big.Rat {
	r, _ := new(big.Rat).SetString(n.String())
	return r
}

// rounded gives two places. FloatString rounds halves away from zero, and no score is negative.
func rounded(r *big.Rat) json.Number { return json.Number(r.FloatString(2)) }

func (r *Rules) compliance(id string, s *scan) object {
	c := newCounts()
	for violation, detection := range s.detections {
		c.add(detection.severity, finding{detection, s.reviews[violation]}.status())
	}
	rows, status := s.mostRows, "running"
	if s.completion != nil {
		rows, status = s.completion.rows, "completed"
	}
	score := r.score(c, rows)
	score["kind"], score["scan_id"], score["scan_status"] = "compliance", id, status
	return score
}

// score returns the members that a scan and a target have in common.
func (r *Rules) score(c counts, rows *int64) object {
	weighted, unweighted := r.weigh(c.summary)
	score := r.rate(weighted, rows)
	score["violation_summary"], score["false_positives"], score["unweighted_severities"] = c.summary, c.dismissed["false_positive"], unweighted
	for _, status := range []string{"resolved", "risk_accepted"} {
		if c.dismissed[status] > 0 {
			score[status] = c.dismissed[status]
		}
	}
	return score
}

func (r *Rules) weigh(summary map[string]int64) (weighted *big.Rat, unweighted []string) {
	weighted, unweighted = new(big.Rat), []string{}
	for severity, count := range summary {
		if weight, ok := r.severities[severity]; ok {
			weighted.Add(weighted, new(big.Rat).Mul(exact(weight), whole(count)))
		} else if count > 0 {
			unweighted = append(unweighted, severity)
		}
	}
	slices.Sort(unweighted)
	return weighted, unweighted
}

// rate returns the members that follow from the formula.
func (r *Rules) rate(weighted *big.Rat, rows *int64) object {
	score := object{
		"total_rows_scanned": rows, "compliance_score": nil, "score_status": "unscored", "color": "gray",
		"weighted_violations": rounded(weighted), // exact, as no weight has more than two places
	}
	if rows != nil {
		points := r.compliancePoints(weighted, *rows)
		score["compliance_score"] = points
		score["score_status"], score["color"] = r.band(exact(points))
	}
	return score
}

// worstCase returns the weight at which so many rows score 0.
func (r *Rules) worstCase(rows int64) *big.Rat {
	var weights []*big.Rat
	for _, weight := range r.severities {
		weights = append(weights, exact(weight))
	}
	return new(big.Rat).Mul(whole(rows), slices.MaxFunc(weights, (*big.Rat).Cmp))
}

func (r *Rules) compliancePoints(weighted *big.Rat, rows int64) json.Number {
	if rows == 0 {
		return "100"
	}
	worst := r.worstCase(rows)
	if weighted.Cmp(worst) > 0 {
		return "0"
	}
	share := new(big.Rat).Sub(whole(1), new(big.Rat).Quo(weighted, worst))
	return rounded(share.Mul(share, whole(100)))
}

func (r *Rules) band(points *big.Rat) (band, color string) {
	switch {
	case points.Cmp(whole(r.warning)) < 0:
		return "critical", "red"
	case points.Cmp(whole(r.good)) < 0:
		return "warning", "yellow"
	default:
		return "good", "green"
	}
}
