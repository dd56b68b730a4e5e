package feed

import (
	"reflect"
	"testing"

	"github.com/scorestream/scorestream/schemas"
)

func TestParseUncheckedAgreesWithParse(t *testing.T) {
	values := [][]byte{nil, {}, []byte("junk"), []byte("}}"), []byte(`{"a":{"revision":7}}`)}
	for _, id := range []string{"s", `,"data":{"kind":`, `,"revision":9}}`} {
		score := schemas.RiskScore{Kind: "risk", ChangeID: id, SubmittedRisk: []byte(`{"a":1,"data":{"kind":1,"revision":3}}`), Revision: 1 << 52}
		for _, binary := range []bool{false, true} {
			value, _ := schemas.EncodeScore(schemas.Key{Kind: schemas.Change, ID: id}, score.AppendJSON(nil), score.Revision, binary)
			values = append(values, value)
		}
	}
	for _, value := range values {
		got, _ := ParseUnchecked([]byte("change/c"), value)
		if want, _ := Parse([]byte("change/c"), value); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", value, got, want)
		}
	}
}
