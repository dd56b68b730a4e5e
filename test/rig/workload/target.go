package workload

import (
	"cmp"
	"encoding/json"
	"maps"
	"math/big"
	"slices"
)

// target keeps every event that names it, since no order of theirs may matter.
type target []*event

// run is one of a target's scans.
type run struct {
	began      int64
	completion *event
}

// laterInTarget puts time before version.
func laterInTarget(old, e *event) *event {
	if old != nil && cmp.Or(cmp.Compare(old.at, e.at), cmp.Compare(old.version, e.version)) > 0 {
		return old
	}
	return e
}

// findings returns the violations that were detected, and when each first was.
func (t target) findings() (findings map[string]finding, first map[string]int64) {
	findings, first = map[string]finding{}, map[string]int64{}
	for _, e := range t {
		f := findings[e.violation]
		switch e.kind {
		case Violations:
			if f.detection == nil || e.at < first[e.violation] {
				first[e.violation] = e.at
			}
			f.detection = laterInTarget(f.detection, e)
		case Reviews:
			f.review = laterInTarget(f.review, e)
		}
		findings[e.violation] = f
	}
	maps.DeleteFunc(findings, func(_ string, f finding) bool { return f.detection == nil })
	return findings, first
}

// lastScan returns the whole scan that began latest, or nil.
func (t target) lastScan(findings map[string]finding) (last *run) {
	runs := map[string]*run{}
	for _, e := range t {
		if e.kind == Reviews {
			continue
		}
		r := cmp.Or(runs[e.id], &run{began: e.at})
		if runs[e.id], r.began = r, min(r.began, e.at); e.status == "completed" {
			r.completion = later(r.completion, e)
		}
	}
	for _, r := range runs {
		if r.whole(findings) && (last == nil || cmp.Or(cmp.Compare(r.began, last.began),
			cmp.Compare(r.completion.at, last.completion.at), cmp.Compare(slices.Index(t, r.completion), slices.Index(t, last.completion))) > 0) {
			last = r
		}
	}
	return last
}

func (r *run) whole(findings map[string]finding) bool {
	if r.completion == nil || r.completion.partial || *r.completion.rows == 0 {
		return false
	}
	missing := r.completion.total
	for _, f := range findings {
		if f.detection.at >= r.began {
			missing--
		}
	}
	return missing <= 0
}

// member is a target as its roll-ups see it.
type member struct {
	counts
	rows  *int64
	score object
}

func (r *Rules) target(id string, t target) member {
	findings, first := t.findings()
	last, m, fresh := t.lastScan(findings), member{counts: newCounts()}, 0
	for violation, f := range findings {
		status := f.status()
		if last != nil && f.detection.at < last.began {
			status = "resolved"
		}
		if m.add(f.detection.severity, status) && (last == nil || first[violation] >= last.began) {
			fresh++
		}
	}
	var lastID any
	for _, e := range t {
		m.rows = greater(m.rows, e.rows)
	}
	if last != nil {
		m.rows, lastID = last.completion.rows, last.completion.id
	}
	m.score = r.score(m.counts, m.rows)
	maps.Copy(m.score, object{
		"kind": "target", "target_id": id, "last_scan_id": lastID, "new_violations": fresh,
		"resolved": m.dismissed["resolved"], "risk_accepted": m.dismissed["risk_accepted"],
	})
	return m
}

// rollupsOf returns the ids of the roll-ups that a target belongs to.
func rollupsOf(id string) []string {
	ids := []string{"/"}
	for i, slashes := 0, 0; i < len(id) && slashes < 8; i++ {
		if id[i] != '/' {
			continue
		}
		if slashes++; i > 0 {
			ids = append(ids, id[:i+1])
		}
	}
	return ids
}

func (r *Rules) rollup(id string, members map[string]member) object {
	summary, bands := newCounts().summary, map[string]int{"critical": 0, "warning": 0, "good": 0, "unscored": 0}
	var rows *int64
	var worst any
	var lowest *big.Rat
	weighted := new(big.Rat)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		m := members[name]
		bands[m.score["score_status"].(string)]++
		for severity, count := range m.summary {
			summary[severity] += count
		}
		if m.rows == nil {
			continue
		}
		own, _ := r.weigh(m.summary)
		weighted.Add(weighted, slices.MinFunc([]*big.Rat{own, r.worstCase(*m.rows)}, (*big.Rat).Cmp))
		rows = new(*cmp.Or(rows, new(int64)) + *m.rows)
		if points := m.score["compliance_score"].(json.Number); lowest == nil || exact(points).Cmp(lowest) < 0 {
			lowest, worst = exact(points), object{"target_id": name, "compliance_score": points}
		}
	}
	score := r.rate(weighted, rows)
	maps.Copy(score, object{"kind": "rollup", "rollup_id": id, "violation_summary": summary, "targets": bands, "worst": worst})
	return score
}
