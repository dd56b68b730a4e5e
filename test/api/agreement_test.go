package api

import (
	"net/http"
	"strings"
	"testing"
)

func TestTheDocumentAndTheServerAgreeOnWhichBodiesAreValid(t *testing.T) {
	c := commonClient(t)
	c.addScan("agreed")
	for path, bodies := range map[string]map[string]bool{
		"/v1/what-if/scan": {
			`{"scan_id": "agreed"}`: true, `{"scan_id": " agreed", "violation_ids": null, "rule_ids": null}`: true,
			`{"scan_id": "agreed", "rule_ids": []}`: true, `{"scan_id": 7}`: true,
			`{}`: false, `{"scan_id": null}`: false, `{"scan_id": ""}`: false, `{"scan_id": " \t\u00a0\u3000"}`: false,
			`{"scan_id": "agreed", "rule_ids": [""]}`: false, `{"scan_id": "agreed", "violation_ids": [null]}`: false,
			`{"scan_id": "` + strings.Repeat("x", 257) + `"}`: false,
		},
		"/v1/what-if/change": {
			`{"fields": {}}`: true, `{"survey": {}, "fields": null, "change_id": null, "time": null, "version": null}`: true,
			`{"fields": {}, "version": "3", "time": "2999-03-02T09:30:00Z"}`: true,
			`{}`: false, `{"fields": null, "survey": null}`: false, `{"fields": {}, "change_id": " "}`: false,
			`{"fields": {}, "version": 9007199254740992}`: false,
		},
		"/v1/reviews": {
			`{"scan_id": "agreed", "violation_id": "none", "status": "approved"}`:                                                         true,
			`{"scan_id": "agreed", "violation_id": "", "status": "approved"}`:                                                             false,
			`{"scan_id": "agreed", "violation_id": "none", "status": null}`:                                                               false,
			`{"target_id": "none", "violation_id": "v", "status": "risk_accepted", "until": "2030-01-01", "scan_id": null, "note": null}`: true,
			`{"target_id": "none", "violation_id": "v", "status": "risk_accepted", "until": "soon"}`:                                      false,
			`{"target_id": "none", "violation_id": "v", "status": "approved", "until": "2030-01-01"}`:                                     false,
			`{"target_id": "none", "violation_id": "v", "status": "approved", "reviewer": 7}`:                                             false,
			`{"scan_id": "agreed", "target_id": " ", "violation_id": "v", "status": "approved"}`:                                          false,
			`{"violation_id": "v", "status": "approved"}`:                                                                                 false,
		},
	} {
		for body, valid := range bodies {
			described := doc.validate([]byte(body), "paths", path, "post", "requestBody", "content", "application/json", "schema")
			if status := c.post(path, body).status; (described == nil) != valid || (status != http.StatusBadRequest) != valid {
				t.Errorf("%s %.80s: the server answers %d, and the document says: %v", path, body, status, described)
			}
		}
	}
}
