paths:
  /emergency-calls:
    post:
      operationId: beginEmergencyCall
      summary: A GSM user has begun an emergency call
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/EmergencyCall"}
      responses:
        "202":
          description: The emergency is stored, and the handset is being located.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/EmergencyCall"}
        default: {$ref: "#/components/responses/Problem"}

components:
  schemas:
    EmergencyCall:
      type: object
      required: [id]
      properties:
        id: {type: string, description: Any of the user's IDs.}
