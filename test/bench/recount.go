package main

import "fmt"

// The recount shares no code with any contender. It finds the latest events first and counts once at the end.

// outcome is the part of a score that is checked. Points are hundredths, and null is -1.
type outcome struct {
	Points int64
	// Grade is a scan's band or a change's level.
	Grade                                        string
	Rows, Critical, High, Medium, FalsePositives int64
	Policy                                       string
	// These are a target's.
	Resolved, New int64
	LastScan      string
	// These are a roll-up's.
	Targets bands
	Worst   string
}

// bands counts a roll-up's targets.
type bands struct{ Critical, Warning, Good int64 }

// latest holds the events that decide what a violation counts as.
type latest struct {
	detection, review  scanEvent
	detected, reviewed bool
}

func (v latest) with(e scanEvent) latest {
	switch {
	case e.review && (!v.reviewed || e.sequence > v.review.sequence):
		v.review, v.reviewed = e, true
	case !e.review && (!v.detected || e.sequence > v.detection.sequence):
		v.detection, v.detected = e, true
	}
	return v
}

// count adds a detected violation, and reports whether it weighs on the score.
func (o *outcome) count(v latest) (weighs bool) {
	switch {
	case v.reviewed && reviewStatuses[v.review.status] == "false_positive":
		o.FalsePositives++
		return false
	case v.detection.severity() == "critical":
		o.Critical++
	case v.detection.severity() == "high":
		o.High++
	default:
		o.Medium++
	}
	return true
}

// roundedRatio returns a ÷ b, rounded half up.
func roundedRatio(a, b int64) int64 { return (2*a + b) / (2 * b) }

func recountScans(events []scanEvent) (scores map[string]outcome, violations int) {
	type id struct{ scan, violation int32 }
	facts := make(map[id]latest, len(events))
	for _, e := range events {
		facts[id{e.scan, e.violation}] = facts[id{e.scan, e.violation}].with(e)
	}

	scans := map[int32]*outcome{}
	for id, v := range facts {
		scan := scans[id.scan]
		if scan == nil {
			scan = &outcome{Rows: -1}
			scans[id.scan] = scan
		}
		if v.detected {
			scan.Rows = max(scan.Rows, int64(v.detection.rows))
			scan.count(v)
		}
	}
	scores = make(map[string]outcome, len(scans))
	for number, scan := range scans {
		scan.Points, scan.Grade = compliance(scan)
		scores[scanKey(number)] = *scan
	}
	return scores, len(facts)
}

func compliance(scan *outcome) (points int64, band string) {
	if scan.Rows < 0 {
		return -1, "unscored"
	}
	quarters := 4*scan.Critical + 3*scan.High + 2*scan.Medium
	points = roundedRatio(10_000*(4*scan.Rows-quarters), 4*scan.Rows)
	switch {
	case points < 5000:
		return points, "critical"
	case points < 8000:
		return points, "warning"
	}
	return points, "good"
}

func recountChanges(events []changeEvent) map[string]outcome {
	fields, surveys := map[int32]changeEvent{}, map[int32]changeEvent{}
	for _, e := range events {
		if e.hasFields && e.sequence >= fields[e.change].sequence {
			fields[e.change] = e
		}
		if e.hasSurvey && e.sequence >= surveys[e.change].sequence {
			surveys[e.change] = e
		}
	}
	scores := make(map[string]outcome, len(fields))
	for number, change := range fields {
		points := itemPoints(change.fields[:], func(i int) int64 { return parameterWeight(change.policy, i) })
		if answers, ok := surveys[number]; ok {
			survey := itemPoints(answers.survey[:], func(int) int64 { return 1 })
			points = roundedRatio(points*profileWeightage+survey*(100-profileWeightage), 100)
		}
		level := [...]string{"Low", "Medium", "High", "Very High"}[max(points-1, 0)/2500]
		scores[changeKey(number)] = outcome{
			Points: points, Grade: level, Rows: -1, Policy: fmt.Sprint("policy-", change.policy),
		}
	}
	return scores
}

func itemPoints(chosen []uint8, weight func(item int) int64) int64 {
	var scored, most int64
	for i, value := range chosen {
		scored += itemScores[value] * weight(i)
		most += itemScores[0] * weight(i)
	}
	return roundedRatio(10_000*scored, most)
}
