paths:
  /audit:
    get:
      operationId: listAudit
      summary: Who saw or changed what, and who was refused
      parameters:
        - {name: actor, in: query, description: Who acted., schema: {type: string}}
        - name: target
          in: query
          description: >-
            The ID of a user, group or alias. Entries under the user's other IDs are found too, and
            those under `*`, which concern too many to name.
          schema: {type: string}
        - {name: from, in: query, schema: {$ref: "#/components/schemas/Time"}}
        - {name: to, in: query, schema: {$ref: "#/components/schemas/Time"}}
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: The entries that meet every condition, newest first.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/AuditPage"}
        default: {$ref: "#/components/responses/Problem"}

components:
  schemas:
    AuditPage:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items:
          type: array
          items: {$ref: "#/components/schemas/AuditEntry"}
        next: {$ref: "#/components/schemas/Next"}
    AuditEntry:
      type: object
      additionalProperties: false
      required: [seq, time, action, outcome, targets, count]
      properties:
        seq: {type: integer}
        time: {$ref: "#/components/schemas/Time"}
        actor: {type: string, description: Absent if the caller was not identified.}
        role: {type: string, enum: [user, server, admin, auditor]}
        action: {type: string, example: location.read}
        outcome: {type: string, enum: [ok, refused, unrecorded]}
        targets: {$ref: "#/components/schemas/Texts"}
        detail: {type: string}
        count: {type: integer, description: How many like it the entry stands for.}
