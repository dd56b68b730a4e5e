package registry

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/schemas"
)

const maxDepth = 64

var (
	errTooLarge = errors.New("value: is over the limit of 1 MiB once it is read as JSON")
	errTooDeep  = fmt.Errorf("value: has more than %d levels of nesting", maxDepth)
	errMismatch = errors.New("value: is not Avro of the schema that it names: check that producer and service use the same Schema Registry")
)

// avroReader writes Avro's binary encoding as JSON, and stops at the limits of an event. The library's
// decoder would build the whole value first, which for one record can take hundreds of megabytes.
type avroReader struct {
	in, out []byte
	// path holds the names that lead to the present value.
	path []string
	// items is how many more the arrays and maps may hold. Without it, a few bytes could stand for countless nulls.
	items int64
	err   error
}

func readAvro(root *avroType, payload []byte) (string, error) {
	r := avroReader{in: payload, out: make([]byte, 0, 256+len(payload)), path: make([]string, 0, 4), items: int64(len(payload)) + 64}
	if r.value(root, maxDepth); len(r.in) > 0 {
		r.fail(errMismatch)
	}
	return string(r.out), r.err
}

func (r *avroReader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *avroReader) long() int64 {
	n, size := binary.Varint(r.in)
	if size <= 0 {
		r.fail(errMismatch)
		return 0
	}
	r.in = r.in[size:]
	return n
}

// index reads which of n branches or symbols follows.
func (r *avroReader) index(n int) (i int64, ok bool) {
	if i = r.long(); i < 0 || i >= int64(n) {
		r.fail(errMismatch)
	}
	return i, r.err == nil
}

// take returns the next bytes, or after a fault enough zeros for any number.
func (r *avroReader) take(n int64) []byte {
	if n < 0 || n > int64(len(r.in)) {
		r.fail(errMismatch)
		return make([]byte, 8)
	}
	taken := r.in[:n]
	r.in = r.in[n:]
	return taken
}

// emit writes a value's JSON, or null for one that has none.
func (r *avroReader) emit(text string, why error) {
	if why != nil {
		text = "null"
		r.fail(connect.Unreadable(r.path, why))
	}
	r.out = append(r.out, text...)
}

func (r *avroReader) value(t *avroType, depth int) {
	switch t.kind {
	case "null":
		r.emit("null", nil)
	case "boolean":
		b := r.take(1)[0]
		if r.emit(strconv.FormatBool(b == 1), nil); b > 1 {
			r.fail(errMismatch)
		}
	case "int", "long":
		r.emit(connect.Number(t.logical, strconv.FormatInt(r.long(), 10)))
	case "float":
		r.float(t, float64(math.Float32frombits(binary.LittleEndian.Uint32(r.take(4)))), 32)
	case "double":
		r.float(t, math.Float64frombits(binary.LittleEndian.Uint64(r.take(8))), 64)
	case "string":
		r.text(t, r.take(r.long()))
	case "bytes":
		r.bytes(t, r.take(r.long()))
	case "fixed":
		r.bytes(t, r.take(int64(t.size)))
	case "enum":
		if i, ok := r.index(len(t.names)); ok {
			r.out = jsonscan.AppendString(r.out, t.names[i])
		}
	case "union":
		if i, ok := r.index(len(t.children)); ok {
			r.value(t.children[i], depth)
		}
	default:
		r.container(t, depth)
	}
	if len(r.out) > schemas.MaxRecordBytes {
		r.fail(errTooLarge)
	}
}

func (r *avroReader) float(t *avroType, f float64, bits int) {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		r.emit("", fmt.Errorf("is %v, which is no number", f))
		return
	}
	r.emit(connect.Number(t.logical, strconv.FormatFloat(f, 'g', -1, bits)))
}

func (r *avroReader) text(t *avroType, b []byte) {
	switch {
	case !utf8.Valid(b):
		r.emit("", errors.New("is not valid UTF-8"))
	case t.logical == connect.JSONType && jsonscan.Validate(string(b)) == nil:
		r.emit(jsonscan.Compact(string(b)), nil)
	default:
		r.out = jsonscan.AppendString(r.out, string(b))
	}
}

func (r *avroReader) bytes(t *avroType, b []byte) {
	switch {
	case t.logical == "decimal":
		r.emit(connect.Decimal(b, t.scale))
	case t.logical == "uuid" && len(b) == guidBytes:
		r.out = jsonscan.AppendString(r.out, formatGUID(b))
	case t.logical == "":
		r.emit("", connect.ErrBytes)
	default:
		r.emit("", connect.UnknownType(t.logical))
	}
}

func (r *avroReader) container(t *avroType, depth int) {
	switch {
	case depth == 0:
		r.fail(errTooDeep)
	case t.kind == "array":
		r.out = append(r.out, '[')
		r.eachItem(func() { r.value(t.children[0], depth-1) })
		r.out = append(r.out, ']')
	case t.kind == "map":
		r.out = append(r.out, '{')
		r.eachItem(func() { r.member(string(r.take(r.long())), t.children[0], depth) })
		r.out = append(r.out, '}')
	case t.isVariableDecimal():
		scale := r.long()
		r.emit(connect.Decimal(r.take(r.long()), int(min(max(scale, math.MinInt32), math.MaxInt32))))
	case t.kind == "record" || t.kind == "error":
		r.out = append(r.out, '{')
		for i := 0; i < len(t.names) && r.err == nil; i++ {
			if i > 0 {
				r.out = append(r.out, ',')
			}
			r.member(t.names[i], t.children[i], depth)
		}
		r.out = append(r.out, '}')
	default:
		r.fail(errors.New("value: its schema refers to a type that it does not define"))
	}
}

func (r *avroReader) member(name string, t *avroType, depth int) {
	r.out, r.path = append(jsonscan.AppendString(r.out, name), ':'), append(r.path, name)
	r.value(t, depth-1)
	r.path = r.path[:len(r.path)-1]
}

// eachItem calls read for the items of an array or a map, which come in blocks.
func (r *avroReader) eachItem(read func()) {
	for count, first := r.long(), true; count != 0 && r.err == nil; count = r.long() {
		if count < 0 { // The block's size in bytes follows.
			count = -count
			r.long()
		}
		if r.items -= count; count < 0 || r.items < 0 {
			r.fail(errMismatch)
		}
		for ; count > 0 && r.err == nil; count, first = count-1, false {
			if !first {
				r.out = append(r.out, ',')
			}
			read()
		}
	}
}
