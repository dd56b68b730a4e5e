//go:build real

package interop_test

import (
	"bytes"
	"fmt"
	"testing"
)

func TestEachClientReviewsATargetAndShowsItsRollup(t *testing.T) {
	d := deploy(t)
	const detection = `{"type":"violation-detected","scan_id":"s","target_id":"a/t","violation_id":%q,"severity":"high","total_rows_scanned":9}` + "\n"
	const review = `{"type":"review-status-changed","target_id":"a/t","violation_id":%q,"status":"risk_accepted","until":"2999-01-01"}` + "\n"
	d.send(t, java, fmt.Sprintf(detection+detection+review, "java", "kcat", "java"))
	d.send(t, python, fmt.Sprintf(detection+review, "python", "python"))
	d.send(t, kcat, "a/t\t"+fmt.Sprintf(review, "kcat"), "review-status-changed")
	for _, c := range []client{java, python, kcat} {
		d.watch(t, c, func(shown map[string][]byte) error {
			for key, want := range map[string]string{"target/a/t": `"risk_accepted":3`, "rollup/a/": `"compliance_score":100`} {
				if !bytes.Contains(bytes.ReplaceAll(shown[key], []byte(" "), nil), []byte(want)) {
					return fmt.Errorf("%s is %s", key, shown[key])
				}
			}
			return nil
		}, "target-score-updated")
	}
}
