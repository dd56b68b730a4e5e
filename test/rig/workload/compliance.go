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
	summary := map[string]int64{"critical": 0, "high": 0, "medium": 0}
	falsePositives := 0
	for violation, detection := range s.detections {
		status := detection.status
		if review := s.reviews[violation]; review != nil {
			status = review.status
		}
		if status == "false_positive" {
			falsePositives++
		} else {
			summary[detection.severity]++
		}
	}

	weighted, unweighted := new(big.Rat), []string{}
	for severity, count := range summary {
		if weight, ok := r.severities[severity]; ok {
			weighted.Add(weighted, new(big.Rat).Mul(exact(weight), whole(count)))
		} else if count > 0 {
			unweighted = append(unweighted, severity)
		}
	}
	slices.Sort(unweighted)

	rows, status := s.mostRows, "running"
	if s.completion != nil {
		rows, status = s.completion.rows, "completed"
	}
	score := object{
		"kind": "compliance", "scan_id": id, "scan_status": status, "total_rows_scanned": rows,
		"violation_summary": summary, "false_positives": falsePositives, "unweighted_severities": unweighted,
		"weighted_violations": rounded(weighted), // exact, as no weight has more than two places
		"compliance_score":    nil, "score_status": "unscored", "color": "gray",
	}
	if rows != nil {
		points := r.compliancePoints(weighted, *rows)
		score["compliance_score"] = points
		score["score_status"], score["color"] = r.band(exact(points))
	}
	return score
}

func (r *Rules) compliancePoints(weighted *big.Rat, rows int64) json.Number {
	if rows == 0 {
		return "100"
	}
	var weights []*big.Rat
	for _, weight := range r.severities {
		weights = append(weights, exact(weight))
	}
	worst := new(big.Rat).Mul(whole(rows), slices.MaxFunc(weights, (*big.Rat).Cmp))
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
