package demo

import (
	"testing"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestNightsAreWholeScansWithFixesARegressionAndAnAcceptance(t *testing.T) {
	var fixes, regressions, acceptances int
	for _, target := range estate() {
		before := map[string]bool{}
		for night := range 3 * cycle {
			found, added := map[string]bool{}, 0
			for _, s := range target.night("run") {
				must.Succeed(t, s.send(func(e *schemas.Event, _ []byte) error {
					if e.Warning != "" || e.TargetID != target.id || (e.Completed && e.TotalViolations != int64(len(found))) {
						t.Errorf("after %d detections comes %+v", len(found), e)
					}
					if e.Type == schemas.ViolationDetected {
						if found[e.ViolationID] = true; !before[e.ViolationID] {
							added++
						}
					} else if e.HasUntil {
						acceptances++
					}
					return nil
				}))
			}
			if fixes += len(before) + added - len(found); night > 0 && target.regresses && added >= regressionSize/2 && target.nights%cycle == regressionNight {
				regressions++
			}
			before = found
		}
	}
	if fixes == 0 || regressions == 0 || acceptances == 0 {
		t.Errorf("the demo has %d fixes, %d regressions and %d acceptances", fixes, regressions, acceptances)
	}
}
