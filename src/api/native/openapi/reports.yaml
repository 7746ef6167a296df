paths:
  /reports:
    post:
      operationId: submitReports
      summary: Store reports from a server or a gateway
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Reports"}
      responses:
        "200":
          description: One result for each item, in order. Those that are `ok` are on disk.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ReportResults"}
        default: {$ref: "#/components/responses/Problem"}

components:
  schemas:
    Reports:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items:
          type: array
          items: {$ref: "#/components/schemas/Location"}
    ReportResults:
      type: object
      additionalProperties: false
      required: [results]
      properties:
        results:
          type: array
          items: {$ref: "#/components/schemas/ReportResult"}
    ReportResult:
      type: object
      additionalProperties: false
      required: [status]
      properties:
        status: {type: string, enum: [ok, invalid, forbidden, unknown, busy, failed]}
        seq: {type: integer, format: int64, description: Absent unless it was stored just now.}
        field: {type: string, description: The member at fault.}
        detail: {type: string}
