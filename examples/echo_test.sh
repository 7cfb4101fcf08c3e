#!/usr/bin/env bash
# usage: echo_test.sh ECHO
set -uo pipefail
# shellcheck source=tools/testing/cases.sh
source tools/testing/cases.sh
program=$(realpath "$1")

# send STATUS TEXT: leaves the responses in `output` and the access log in `log`.
send() {
    local status=0
    printf '%b' "$2" >input
    "$program" <input >output 2>log || status=$?
    equal "$status" "$1"
}

# response BODY
response() {
    printf 'HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s' "${#1}" "$1"
}

test_answers_pipelined_requests_in_order() {
    send 0 'POST /a HTTP/1.1\r\nHost:  x\r\nContent-Length: 5\r\n\r\nhelloGET /b HTTP/1.1\n\n'
    cmp output <(
        response $'POST /a HTTP/1.1\nhost: x\ncontent-length: 5\n\nhello'
        response $'GET /b HTTP/1.1\n\n'
    )
    equal "$(<log)" $'200 POST /a HTTP/1.1\n200 GET /b HTTP/1.1'
}

test_keeps_many_headers_and_a_long_one_in_order() {
    local headers
    printf -v headers 'h%d: v\n' {1..100}
    printf -v headers '%slong: %09000d\nempty: \n' "$headers" 7
    send 0 "GET / HTTP/1.1\n$headers\n"
    cmp output <(response "GET / HTTP/1.1"$'\n'"$headers"$'\n')
}

test_refuses_and_logs_a_malformed_request() {
    local rest
    for rest in 'no colon\n\n' ': v\n\n' 'a: b' 'Content-Length: -1\n\n' \
        'Content-Length: 9\n\nshort' 'Content-Length: 0\nContent-Length: 0\n\n' \
        'Transfer-Encoding: chunked\n\n'; do
        send 1 "GET / HTTP/1.1\n$rest"
        says 'HTTP/1.1 400'
        equal "$(<log)" '400 GET / HTTP/1.1'
    done
}

test_refuses_a_request_beyond_the_pools_limit() {
    local rest
    for rest in 'Content-Length: 1000000\n\n' 'Content-Length: 99999999999999999999999\n\n' \
        "$(printf 'h: %0300000d' 0)\n\n" "$(printf 'h%d: v\n' {1..20000})\n\n"; do
        send 1 "GET / HTTP/1.1\n$rest"
        says 'HTTP/1.1 413'
        equal "$(<log)" '413 GET / HTTP/1.1'
    done
}

run_cases
