package scoring

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorestream/scorestream/schemas"
)

func scanOf(rows int64, counts ...SeverityCount) *Scan {
	return &Scan{Rows: rows, HasRows: true, Severities: counts}
}

func TestCompliance(t *testing.T) {
	const maxCount = 1<<53 - 1
	critical := func(n int64) SeverityCount { return SeverityCount{"critical", n} }
	for name, c := range map[string]struct {
		rules string
		scan  *Scan
		want  string
	}{
		"half up":   {"", scanOf(1000, critical(16), SeverityCount{"high", 1}), `{"compliance_score": 98.33, "weighted_violations": 16.75}`},
		"clamped":   {"", scanOf(1, critical(2)), `{"compliance_score": 0, "score_status": "critical", "color": "red"}`},
		"zero rows": {"", scanOf(0, critical(2)), `{"compliance_score": 100, "total_rows_scanned": 0, "weighted_violations": 2}`},
		"no rows": {"", &Scan{Severities: []SeverityCount{critical(1)}}, `{"compliance_score": null, "total_rows_scanned": null,
			"weighted_violations": 1, "score_status": "unscored", "color": "gray", "reason": "no event has given total_rows_scanned yet"}`},
		"rounds into warning": {"", scanOf(100000, critical(50005)), `{"compliance_score": 50, "score_status": "warning", "color": "yellow"}`},
		"just critical":       {"", scanOf(100000, critical(50006)), `{"compliance_score": 49.99, "score_status": "critical"}`},
		"just good":           {"", scanOf(5, critical(1)), `{"compliance_score": 80, "score_status": "good", "color": "green"}`},
		"a finer bound":       {"compliance: {bands: {good: 80.001}}", scanOf(5, critical(1)), `{"score_status": "warning"}`},
		"greatest counts":     {"", scanOf(maxCount, SeverityCount{"medium", maxCount}), `{"compliance_score": 50}`},
		"unweighted": {"", scanOf(9, SeverityCount{"z", 1}, SeverityCount{"gone", 0}, SeverityCount{"a", 2}), `{"compliance_score": 100,
			"unweighted_severities": ["a", "z"], "violation_summary": {"critical": 0, "high": 0, "medium": 0, "a": 2, "z": 1}}`},
		"a weight of 0 is a weight": {"compliance: {severities: {high: 1, info: 0}}", scanOf(9, SeverityCount{"info", 1}, critical(1)),
			`{"unweighted_severities": ["critical"]}`},
		"greatest weight": {"compliance: {severities: {Very High: 4, critical: 1}}", scanOf(10, critical(1), SeverityCount{"very_high", 1}),
			`{"compliance_score": 87.5, "weighted_violations": 5}`},
		"completed": {"", &Scan{HasRows: true, Completed: true, FalsePositives: 3}, `{"kind": "compliance", "scan_id": "s",
			"scan_status": "completed", "false_positives": 3, "unweighted_severities": []}`},
	} {
		t.Run(name, func(t *testing.T) { wantKeys(t, mustParse(t, c.rules).Compliance("s", c.scan), c.want) })
	}
}

func rational(text string) *big.Rat {
	r, _ := new(big.Rat).SetString(text)
	return r
}

// hundredths rounds a score half up, by way of math/big's own rounding.
func hundredths(score *big.Rat) schemas.Points {
	rounded := rational(score.FloatString(2))
	return schemas.Points(rounded.Mul(rounded, big.NewRat(100, 1)).Num().Int64())
}

// recountCompliance is the formula in plain fractions.
func recountCompliance(weights map[string]string, counts map[string]int64, rows int64) (weighted *big.Rat, score schemas.Points) {
	weighted, greatest := new(big.Rat), new(big.Rat)
	for name, text := range weights {
		w := rational(text)
		weighted.Add(weighted, new(big.Rat).Mul(w, big.NewRat(counts[name], 1)))
		if w.Cmp(greatest) > 0 {
			greatest = w
		}
	}
	if rows == 0 {
		return weighted, 100_00
	}
	lost := new(big.Rat).Quo(weighted, greatest.Mul(greatest, big.NewRat(rows, 100)))
	left := lost.Sub(big.NewRat(100, 1), lost)
	if left.Sign() < 0 {
		return weighted, 0
	}
	return weighted, hundredths(left)
}

var amounts = rapid.OneOf(rapid.StringMatching(`[0-9]\.[0-9]?[1-9]`), rapid.StringMatching(`[0-9]{1,15}\.[0-9]{0,19}[1-9]`))

func TestBothArithmeticsAgreeWithFractions(t *testing.T) {
	fitted := map[bool]int{}
	rapid.Check(t, func(t *rapid.T) {
		weights := rapid.MapOfN(rapid.StringMatching(`[a-k]`), amounts, 1, 11).Draw(t, "weights")
		rules := mustParse(t, "compliance: {severities: "+toJSON(t, weights)+"}")
		counts := rapid.OneOf(rapid.Int64Range(0, 1000), rapid.Int64Range(0, 1<<53-1))
		scan := scanOf(counts.Draw(t, "rows"))
		byName := map[string]int64{}
		var terms []term
		for _, name := range "abcdefghijk" {
			severity := SeverityCount{string(name), counts.Draw(t, "count") % (scan.Rows/3 + 2)}
			scan.Severities, byName[severity.Name] = append(scan.Severities, severity), severity.Count
			if w := rules.severities.weights[severity.Name]; w != nil {
				terms = append(terms, term{uint64(severity.Count), w})
			}
		}
		weighted, want := recountCompliance(weights, byName, scan.Rows)
		if got := rules.Compliance("s", scan); *got.Score != want || rational(string(got.WeightedViolations)).Cmp(weighted) != 0 {
			t.Fatalf("got %s from %s, want %s from %s", got.Score, got.WeightedViolations, want, weighted.FloatString(20))
		}
		units, points := rules.severities.weigh(terms, uint64(scan.Rows))
		units64, points64, ok := rules.severities.weigh64(terms, uint64(scan.Rows))
		if fitted[ok]++; ok && (units64 != units || points64 != points) {
			t.Fatalf("64 bits give %s and %s, math/big %s and %s", units64, points64, units, points)
		}
	})
	if fitted[true] == 0 || fitted[false] == 0 {
		t.Errorf("one path was never taken: %v", fitted)
	}
}

func TestHalvesRoundUpBeyond64Bits(t *testing.T) {
	whole := new(big.Int).Lsh(big.NewInt(20000), 80)
	half := new(big.Int).Lsh(big.NewInt(1), 80)
	if at, below := percent(half, whole), percent(new(big.Int).Sub(half, big.NewInt(1)), whole); at != 1 || below != 0 {
		t.Errorf("got %d at the half and %d below it, want 1 and 0", at, below)
	}
}

func TestWeight(t *testing.T) {
	rules := mustParse(t, "compliance: {severities: {Very Low: 0.10, blocker: 2e1}}")
	if w, ok := rules.Weight("very-low"); w != "0.1" || !ok {
		t.Errorf("very-low weighs %s, %t", w, ok)
	}
	if w, ok := rules.Weight("high"); w != "0" || ok {
		t.Errorf("high weighs %s, %t", w, ok)
	}
	if w := rules.GreatestWeight(); w != "20" {
		t.Errorf("the greatest weight is %s", w)
	}
}

func TestScoreNamesTheSameSeveritiesInAnyOrder(t *testing.T) {
	severities := []string{"critical", "critical", "medium"}
	for n := range 100 {
		severities = append(severities, fmt.Sprintf("a%03d", n))
	}
	for seed := range uint64(20) {
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(severities), func(i, j int) { severities[i], severities[j] = severities[j], severities[i] })
		var scan Scan
		for _, severity := range severities {
			if _, err := scan.Merge(&Violation{}, &schemas.Event{Type: schemas.ViolationDetected, Severity: severity, Rows: 5, HasRows: true}, Origin{}); err != nil {
				t.Fatal(err)
			}
		}
		s := DefaultRules().Compliance("s", &scan)
		// The summary also names high, at zero.
		if *s.Score != 5000 || len(s.ViolationSummary) != maxSeverities+1 || s.ViolationSummary["a061"] != 1 || s.OtherViolations != 38 || len(s.UnweightedSeverities) != 62 {
			t.Fatalf("seed %d: %s", seed, s.AppendJSON(nil))
		}
	}
}

func BenchmarkCompliance(b *testing.B) {
	rules := DefaultRules()
	scan := scanOf(1000, SeverityCount{"critical", 15}, SeverityCount{"high", 5}, SeverityCount{"medium", 5})
	b.ReportAllocs()
	for b.Loop() {
		rules.Compliance("s", scan)
	}
}
