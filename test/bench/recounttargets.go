package main

import (
	"maps"
	"slices"
	"strings"
)

// recountTargets returns the scores of the targets and of their roll-ups. An event's sequence stands for its time.
func recountTargets(events []targetEvent) map[string]outcome {
	byTarget := map[string][]targetEvent{}
	for _, e := range events {
		id := targetID(e.target)
		byTarget[id] = append(byTarget[id], e)
	}
	scores := map[string]outcome{}
	// In this order, the first of two equally bad targets is the worst.
	for _, id := range slices.Sorted(maps.Keys(byTarget)) {
		target := recountTarget(byTarget[id])
		scores["target/"+id] = target
		for _, rollupID := range []string{"/", id[:strings.Index(id, "/")+1], id[:strings.LastIndex(id, "/")+1]} {
			sum := scores["rollup/"+rollupID]
			if sum.Worst == "" || target.Points < scores["target/"+sum.Worst].Points {
				sum.Worst = id
			}
			sum.addMember(&target)
			scores["rollup/"+rollupID] = sum
		}
	}
	return scores
}

// addMember need not cap a target's weight, since none here has more findings than rows.
func (o *outcome) addMember(target *outcome) {
	o.Rows, o.Critical, o.High, o.Medium = o.Rows+target.Rows, o.Critical+target.Critical, o.High+target.High, o.Medium+target.Medium
	o.Points, o.Grade = compliance(o)
	switch target.Grade {
	case "critical":
		o.Targets.Critical++
	case "warning":
		o.Targets.Warning++
	default:
		o.Targets.Good++
	}
}

func recountTarget(events []targetEvent) (target outcome) {
	violations, firstDetected, began := map[int32]latest{}, map[int32]int32{}, map[int32]int32{}
	lower := func(times map[int32]int32, of, time int32) {
		if earliest, seen := times[of]; !seen || time < earliest {
			times[of] = time
		}
	}
	for _, e := range events {
		if e.total == 0 {
			violations[e.violation] = violations[e.violation].with(e.scanEvent)
		}
		if e.review {
			continue
		}
		target.Rows = max(target.Rows, int64(e.rows))
		if lower(began, e.scan, e.sequence); e.total == 0 {
			lower(firstDetected, e.violation, e.sequence)
		}
	}
	maps.DeleteFunc(violations, func(_ int32, v latest) bool { return !v.detected })

	lastBegan := int32(-1)
	for _, e := range events {
		if e.total > 0 && began[e.scan] > lastBegan && detectedSince(violations, began[e.scan]) >= e.total {
			lastBegan, target.Rows, target.LastScan = began[e.scan], int64(e.rows), strings.TrimPrefix(scanKey(e.scan), "scan/")
		}
	}
	for number, v := range violations {
		if v.detection.sequence < lastBegan {
			target.Resolved++
		} else if target.count(v) && firstDetected[number] >= lastBegan {
			target.New++
		}
	}
	target.Points, target.Grade = compliance(&target)
	return target
}

func detectedSince(violations map[int32]latest, time int32) (n int32) {
	for _, v := range violations {
		if v.detection.sequence >= time {
			n++
		}
	}
	return n
}
